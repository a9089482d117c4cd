//! BDDC and FETI-DP.
