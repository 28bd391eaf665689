//! Frames through the library's public API: the one-shot calls, the adapters, seeking and threads.

mod adapters;
mod codebooks;
mod damage;
#[path = "../../benches/hostile/forge.rs"]
#[allow(dead_code)] // The benchmark uses the rest.
mod forge;
#[cfg(feature = "threads")]
mod groups;
mod limits;
mod long;
#[path = "../support/properties.rs"]
mod properties;
mod recovery;
mod round_trip;
mod seeking;
mod streams;
mod support;
#[cfg(feature = "threads")]
mod threads;
