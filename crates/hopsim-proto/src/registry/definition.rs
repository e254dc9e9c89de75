//! What the registry knows of a protocol, apart from how to make it.

use std::sync::Arc;

use hopsim_base::params::{Parameter, Params, describe, schema};
use schemars::Schema;
use serde::Serialize;

use crate::{Guest, Terms, Vocabulary};

/// A protocol's name and help. One that is not a Rust type makes this at run time.
#[derive(Clone)]
pub struct Definition {
    /// Its name in a scenario.
    pub name: &'static str,
    /// What it does, and its own parameters. That takes time, and few commands ask.
    pub describe: Arc<dyn Fn() -> (String, Vec<Parameter>) + Send + Sync>,
    /// Its own metrics and reasons for losses.
    pub vocabulary: Vocabulary,
    /// Set if its code is not a part of the program.
    pub guest: Option<Guest>,
}

impl Definition {
    /// That of a protocol with the parameters `P`.
    pub(super) fn of<P: Params + 'static>(name: &'static str) -> Self {
        let vocabulary = Vocabulary::default();
        Self { name, describe: Arc::new(describe::<P>), vocabulary, guest: None }
    }

    pub(super) fn declaring(self, metrics: Terms, losses: Terms) -> Self {
        Self { vocabulary: Vocabulary::new(metrics, losses), ..self }
    }
}

/// What `hopsim protocols` says about one protocol or link model.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Listing {
    /// Its name in a scenario.
    pub name: &'static str,
    /// What it does.
    pub about: String,
    /// Its parameters.
    pub parameters: Vec<Parameter>,
}

impl Listing {
    /// The listing of whatever takes the parameters `P`.
    pub fn of<P: Params>(name: &'static str) -> Self {
        let (about, parameters) = describe::<P>();
        Self { name, about, parameters }
    }

    /// The JSON Schema of a table of its parameters.
    pub fn schema(&self) -> Schema {
        let key = |parameter: &Parameter| (parameter.name.clone(), parameter.schema.clone());
        schema::table(&self.about, self.parameters.iter().map(key).collect())
    }
}
