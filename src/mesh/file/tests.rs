//! Every format and quirk, on small files that the tests write.
