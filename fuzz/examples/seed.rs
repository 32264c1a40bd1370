//! Writes the inputs that fuzzing starts from, into `fuzz/corpus`.

use std::path::Path;
use std::{fs, io};

fn main() -> io::Result<()> {
    for (name, seeds, _) in cordial_fuzz::TARGETS {
        let dir = Path::new(env!("CARGO_MANIFEST_DIR")).join("corpus").join(name);
        fs::create_dir_all(&dir)?;
        seeds()
            .iter()
            .enumerate()
            .try_for_each(|(at, seed)| fs::write(dir.join(at.to_string()), seed))?;
    }
    Ok(())
}
