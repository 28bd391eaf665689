//! Short messages with no container.

mod error;

pub use error::MessageError;
