//! The flat tape that a graph compiles to, run over a block of lanes.
