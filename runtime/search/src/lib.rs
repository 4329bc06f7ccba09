//! Goal sampling, tree search, shortening and smoothing.
