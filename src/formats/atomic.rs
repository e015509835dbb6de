//! Writes a file whole or not at all.

use std::io::{self, Write};
use std::path::Path;

use super::FileError;

/// Replaces `path` with `contents`. After a failure or a crash, the old file is untouched.
pub fn write(path: &Path, contents: impl AsRef<[u8]>) -> Result<(), FileError> {
    replace(path, contents.as_ref()).map_err(|error| FileError::new(path, error))
}

fn replace(path: &Path, contents: &[u8]) -> io::Result<()> {
    // Follow a link, and leave a device or a pipe in place: renaming would put a plain file there.
    let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    if path.metadata().is_ok_and(|metadata| !metadata.is_file()) {
        return std::fs::write(path, contents);
    }
    let folder = super::folder::of(&path);
    // `create_new` gives the usual permissions, where a temporary file's own would be private.
    let mut file = tempfile::Builder::new().make_in(folder, |path| std::fs::File::create_new(path))?;
    file.write_all(contents)?;
    file.as_file().sync_all()?;
    file.persist(path)?;
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn replaces_a_file_and_leaves_nothing_beside_it() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("out");
        write(&path, "old").unwrap();
        write(&path, "new").unwrap();
        assert_eq!(std::fs::read_to_string(&path).unwrap(), "new");
        assert!(write(&path.join("below"), "x").unwrap_err().to_string().contains("below"));
        assert_eq!(folder.path().read_dir().unwrap().count(), 1);
    }
}
