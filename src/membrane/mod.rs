//! Membrane models.
