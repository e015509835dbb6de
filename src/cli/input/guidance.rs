//! Guidance as the commands take it: by name, or as a file.

use std::path::Path;
use std::sync::Arc;

use super::selectors::is_file;
use crate::guidance::Guidance;
use crate::model::Map;
use crate::server::{self, Catalogue, LEARNED};

#[derive(clap::Args, Default)]
pub struct GuidanceFlag {
    /// Lane costs: learned, none, a name, or a file from `clearway train` [default: learned]
    #[arg(long, env = "CLEARWAY_GUIDANCE", value_name = "GUIDANCE")]
    guidance: Option<String>,
}

impl GuidanceFlag {
    /// What a request is to name, if the flag was given. A file is added to `catalogue`, which a server has none of.
    pub fn name(&self, catalogue: Option<&mut Catalogue>) -> anyhow::Result<Option<String>> {
        let Some(text) = &self.guidance else { return Ok(None) };
        if !is_file(text) || Catalogue::new([]).guidance.check(text).is_ok() {
            return Ok(Some(text.clone()));
        }
        let Some(catalogue) = catalogue else {
            anyhow::bail!(
                "--guidance: a server cannot use a file here; put it among the server's rankers, and give its name"
            );
        };
        let guidance = server::read_guidance(Path::new(text))?;
        let name = guidance.name().to_owned();
        catalogue.guidance.loaded.push(Arc::new(guidance));
        Ok(Some(name))
    }

    /// What it means on `map` in this process.
    pub fn on(&self, map: &Map) -> anyhow::Result<Option<Arc<Guidance>>> {
        let mut catalogue = Catalogue::new([]);
        let name = self.name(Some(&mut catalogue))?;
        let found = catalogue.guidance.find(name.as_deref().unwrap_or(LEARNED), map);
        found.map_err(|fault| anyhow::anyhow!("--guidance: {fault}"))
    }

    pub fn is_named(&self) -> bool {
        self.guidance.as_ref().is_some_and(|name| name != LEARNED)
    }
}
