//! What code for this processor may rely on.

use crate::Error;
use cranelift_codegen::settings::{self, Flags};

/// The same text on two processors if code that is compiled on one suits the other.
pub fn processor_features() -> Result<String, Error> {
    let builder = cranelift_native::builder().map_err(Error::new)?;
    let target = builder.finish(Flags::new(settings::builder())).map_err(Error::new)?;
    Ok(target.isa_flags().iter().map(|flag| format!("{flag} ")).collect())
}
