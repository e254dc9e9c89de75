//! Scenario files, from their text to their runs.

mod export;
mod loader;
mod overrides;
mod read;
mod schema;
mod setup;
pub(crate) mod sweep;

use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use hopsim_sim::{Observer, WorldCache};
use hopsim_world::InputError;

pub use self::loader::Loader;
pub(crate) use self::overrides::{apply, parse_value, resolve};
pub use self::read::MAX_RUNS;
pub use self::schema::scenario_schema;
pub(crate) use self::setup::Setup;
use crate::conduct::{Job, Sink, conduct, lock};
use crate::plan::{Place, Plan, Shard};
use crate::tables::{Clerk, Tables};
use crate::{Capture, Folder, Results};

/// A checked scenario, with every file that it names already read. A [`Loader`] makes one.
#[derive(Debug)]
pub struct Scenario {
    pub(crate) plan: Arc<Plan>,
    /// One for each point of the plan.
    pub(crate) setups: Vec<Setup>,
    /// With every override in it.
    pub(crate) document: toml::Table,
    /// Where its paths start.
    pub(crate) folder: PathBuf,
    warnings: Vec<String>,
}

/// How to run a scenario, beyond what it says itself.
#[derive(Default)]
pub struct RunOptions<'a> {
    /// Do only this part.
    pub shard: Option<Shard>,
    /// What to record beside the metrics.
    pub tables: Tables,
    /// Where runs are looked for first, and kept.
    pub folder: Option<&'a Folder>,
    /// For the first run of each protocol.
    pub captures: Vec<Mutex<Capture<'a>>>,
}

impl Scenario {
    /// What was read in a way that the user may not expect, a line each.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Runs every protocol at every seed, on the threads of the current rayon pool.
    pub fn run(&self) -> Results {
        self.run_with_progress(&|_| {})
    }

    /// The same, telling `progress` of each share of the whole as it is done.
    pub fn run_with_progress(&self, progress: &(dyn Fn(f64) + Sync)) -> Results {
        let mut runs = Vec::new();
        let results = self.stream(&RunOptions::default(), progress, &mut |run| {
            runs.push(run.clone());
            Ok(())
        });
        runs.sort_by_key(|run| (run.place.point, run.place.protocol));
        Results { runs, ..results.expect("with no folder and no output, nothing can fail") }
    }

    /// Which runs it has.
    #[doc(hidden)]
    pub fn plan(&self) -> &Arc<Plan> {
        &self.plan
    }

    /// A capture file for each protocol: `path` for the first, and the others beside it.
    #[doc(hidden)]
    pub fn captures(&self, path: &Path) -> Result<Vec<Mutex<Capture<'_>>>, InputError> {
        let others =
            self.plan.points[0].labels[1..].iter().map(|label| Capture::beside(path, label));
        let paths: Vec<_> = std::iter::once(path.to_owned()).chain(others).collect();
        paths.iter().try_for_each(|path| Capture::check(path))?;
        paths
            .into_iter()
            .map(|path| Capture::create(path, self.setups[0].world.names()).map(Mutex::new))
            .collect()
    }

    /// Runs the scenario, giving each run to `sink` and keeping only their sums.
    #[doc(hidden)]
    pub fn stream(
        &self,
        errand: &RunOptions<'_>,
        progress: &(dyn Fn(f64) + Sync),
        sink: &mut Sink<'_>,
    ) -> io::Result<Results> {
        let share = errand.shard.map_or(1, Shard::count) as f64 / self.plan.size() as f64;
        let produce = |job: &Job| {
            let Place { point, seed, protocol } = job.place;
            let capture =
                errand.captures.get(protocol).filter(|_| point == 0 && seed == self.plan.seed);
            if let Some(folder) = errand.folder.filter(|_| capture.is_none())
                && let Some(record) = folder.fetch(job.place)?
            {
                progress(share);
                return Ok(Some(record));
            }
            let setup = &self.setups[point];
            let stage = job.stages[usize::from(!setup.world.is_fixed())]
                .get_or_init(|| WorldCache::new(setup.world.world(seed)));
            let (mut capture, names) = (capture.map(lock), setup.world.names());
            let mut clerk = (errand.tables != Tables::default()).then(|| Clerk::new(names.count()));
            let mut observers = Vec::<&mut dyn Observer>::new();
            observers.extend(capture.as_deref_mut().map(|capture| capture as &mut dyn Observer));
            observers.extend(clerk.as_mut().map(|clerk| clerk as &mut dyn Observer));
            let mut record =
                setup.run(stage, protocol, seed, &mut observers, &|done| progress(done * share));
            clerk.into_iter().for_each(|clerk| clerk.add_to(&mut record, errand.tables, names));
            errand
                .folder
                .map_or(Ok(()), |folder| folder.keep(job.place, &record))
                .map(|()| Some(record))
        };
        conduct(&self.plan, errand.shard, &produce, sink)
    }
}
