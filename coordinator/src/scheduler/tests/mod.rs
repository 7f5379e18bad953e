//! The scheduler's rules, one at a time.
