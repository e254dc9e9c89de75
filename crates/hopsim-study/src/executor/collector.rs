//! Sums up runs in the plan's order, and tells when a sweep point has had enough of them.

use std::io;
use std::sync::Arc;

use crate::plan::{Plan, RunId};
use crate::record::Record;
use crate::results::Aggregate;
use crate::{Results, RunResult};

/// Is given each run: by point, then by seed, and then by protocol.
pub(crate) type Sink<'a> = dyn FnMut(&RunResult) -> io::Result<()> + Send + 'a;

pub(super) struct Collector<'a, 's> {
    pub(super) results: Results,
    sink: &'a mut Sink<'s>,
    /// The first protocol's latest run, which the others are compared with, and its thread.
    baseline: Option<(RunId, Record, usize)>,
    /// By protocol: the index in `results.missing` of its latest gap.
    gaps: Vec<Option<usize>>,
    /// The points before this one need no more runs.
    settled: usize,
    /// A record that is no longer needed, and the thread that should free it.
    pub(super) spent: Option<(Record, usize)>,
}

impl<'a, 's> Collector<'a, 's> {
    pub(super) fn new(plan: &Arc<Plan>, sink: &'a mut Sink<'s>) -> Self {
        let aggregates = plan
            .points
            .iter()
            .map(|point| vec![Aggregate::default(); point.labels.len()])
            .collect();
        let results =
            Results { plan: Arc::clone(plan), aggregates, runs: Vec::new(), missing: Vec::new() };
        Self { results, sink, baseline: None, gaps: Vec::new(), settled: 0, spent: None }
    }

    /// Adds the next run, and gives the number of points that need no more runs.
    pub(super) fn take(
        &mut self,
        id: RunId,
        record: Option<Record>,
        thread: usize,
    ) -> io::Result<usize> {
        if id.point < self.settled {
            return Ok(self.settled);
        }
        match record {
            Some(record) => {
                self.add(RunResult { plan: Arc::clone(&self.results.plan), id, record }, thread)?
            }
            None => self.note_missing(id),
        }
        let (plan, aggregates) = (&self.results.plan, &self.results.aggregates[id.point]);
        let seeds = (id.seed - plan.seed + 1) as usize;
        if let Some(precision) = &plan.precision
            && id.protocol + 1 == aggregates.len()
            && seeds >= plan.seeds()[0] as usize
        {
            let width = |aggregate: &Aggregate| {
                aggregate.metrics.get(plan.metric(&precision.metric)?)?[0].estimate().ci95
            };
            let is_precise = aggregates
                .iter()
                .all(|aggregate| width(aggregate).is_some_and(|width| width <= precision.ci95));
            // With a run missing, there is no telling how many more there should be.
            if is_precise || aggregates.iter().any(|aggregate| aggregate.runs < seeds) {
                self.settled = id.point + 1;
            }
        }
        Ok(self.settled)
    }

    fn add(&mut self, run: RunResult, thread: usize) -> io::Result<()> {
        let first = RunId { protocol: 0, ..run.id };
        let baseline = self
            .baseline
            .as_ref()
            .filter(|baseline| baseline.0 == first)
            .map(|baseline| &baseline.1);
        let baseline = if run.id == first { Some(&run.record) } else { baseline };
        self.results.aggregates[run.id.point][run.id.protocol].add(&run, baseline);
        (self.sink)(&run)?;
        self.spent = match run.id == first {
            true => self.baseline.replace((first, run.record, thread)).map(|old| (old.1, old.2)),
            false => Some((run.record, thread)),
        };
        Ok(())
    }

    fn note_missing(&mut self, id: RunId) {
        let missing = &mut self.results.missing;
        self.gaps.resize(self.gaps.len().max(id.protocol + 1), None);
        match self.gaps[id.protocol].map(|index| &mut missing[index]) {
            Some((first, count)) if first.point == id.point && first.seed + *count == id.seed => {
                *count += 1
            }
            _ => {
                self.gaps[id.protocol] = Some(missing.len());
                missing.push((id, 1));
            }
        }
    }
}
