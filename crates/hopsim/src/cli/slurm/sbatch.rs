//! Hands the scripts to Slurm.

use std::io::{self, BufRead, BufReader};
use std::process::{Child, Command, Stdio};

use super::scripts::{Scripts, Step, quote};
use super::tell;

/// These would act as options that are refused on the command line.
const UNSET: [&str; 3] = ["SBATCH_ARRAY_INX", "SBATCH_WAIT", "SBATCH_ERROR"];

pub(super) struct Sbatch<'a> {
    pub(super) scripts: &'a Scripts,
    pub(super) options: &'a [String],
}

struct Job {
    id: u64,
    /// Named if the user let sbatch choose one. Ids hold only there.
    cluster: Option<String>,
}

impl Job {
    /// Reads what `--parsable` prints: `ID` or `ID;CLUSTER`.
    fn parse(line: &str) -> Option<Self> {
        let mut fields = line.trim().split(';');
        Some(Self { id: fields.next()?.parse().ok()?, cluster: fields.next().map(str::to_owned) })
    }

    fn cluster_option(&self) -> Option<String> {
        self.cluster.as_ref().map(|name| format!("--clusters={name}"))
    }

    /// Says how that went, as the end of a sentence.
    fn cancel(&self) -> String {
        let words = Vec::from_iter(self.cluster_option().into_iter().chain([self.id.to_string()]));
        match Command::new("scancel").args(&words).stdout(Stdio::null()).status() {
            Ok(status) if status.success() => format!("array {} is cancelled", self.id),
            _ => format!("the array is still queued, and `scancel {}` ends it", words.join(" ")),
        }
    }
}

pub(super) fn check_installed() -> io::Result<()> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    if std::env::split_paths(&path).any(|folder| folder.join("sbatch").is_file()) {
        return Ok(());
    }
    Err(io::Error::other(
        "there is no `sbatch` on the PATH\n  \
         fix: run this on a cluster's login node, or add --dry-run to write only the scripts",
    ))
}

/// Such as `1-3,7`.
fn ranges(tasks: &[u32]) -> String {
    let range = |run: &[u32]| match run {
        [first, .., last] => format!("{first}-{last}"),
        _ => run[0].to_string(),
    };
    Vec::from_iter(tasks.chunk_by(|a, b| a + 1 == *b).map(range)).join(",")
}

/// Returns once the job has an id; sbatch may go on waiting for it. Its errors go to the user.
fn start(arguments: &[String]) -> Result<(Job, Child), String> {
    let mut command = Command::new("sbatch");
    UNSET.iter().for_each(|name| _ = command.env_remove(name));
    let child = command.args(arguments).stdin(Stdio::null()).stdout(Stdio::piped()).spawn();
    let mut child = child.map_err(|error| format!("cannot start sbatch: {error}"))?;
    // A site's wrapper may print notices of its own first.
    let job = child.stdout.as_mut().and_then(|stdout| {
        BufReader::new(stdout).split(b'\n').map_while(Result::ok).find_map(|line| {
            let line = String::from_utf8_lossy(&line);
            Job::parse(&line).or_else(|| {
                tell(format_args!("{line}"));
                None
            })
        })
    });
    match job {
        Some(job) => Ok((job, child)),
        None => Err(match child.wait() {
            Ok(status) if status.success() => "sbatch printed no job id".to_owned(),
            Ok(status) => format!("sbatch refused it ({status})"),
            Err(error) => format!("cannot wait for sbatch: {error}"),
        }),
    }
}

/// With `--wait`, sbatch lasts until the job ends or is cancelled.
fn finish(mut child: Child) -> io::Result<bool> {
    child.stdout.take().map(|mut rest| io::copy(&mut rest, &mut io::stderr()));
    Ok(child.wait()?.success())
}

impl Sbatch<'_> {
    /// The later of two options wins: the user may rename a job, but not change what is in `own`.
    fn arguments(&self, step: Step, own: impl IntoIterator<Item = String>) -> Vec<String> {
        let mut words = vec!["--parsable".to_owned(), format!("--job-name=hopsim-{}", step.name())];
        words.extend_from_slice(self.options);
        // A job that is requeued keeps its first log.
        words.push("--open-mode=append".to_owned());
        words.push(format!("--output={}", self.scripts.log_pattern(step)));
        words.extend(own);
        words.push(self.scripts.path(step));
        words
    }

    fn array(&self, tasks: &[u32]) -> Vec<String> {
        self.arguments(Step::Task, [format!("--array={}", ranges(tasks))])
    }

    /// Submits `tasks`, out of `count`, and a merge that follows however they end.
    pub(super) fn submit(&self, tasks: &[u32], count: u32, wait: bool) -> io::Result<()> {
        let (array, child) = start(&self.array(tasks)).map_err(|cause| {
            io::Error::other(format!(
                "cannot submit the array: {cause}\n  \
                 fix: check the options after `--`, and that --tasks is below Slurm's MaxArraySize \
                 and at most any max_array_tasks in its SchedulerParameters"
            ))
        })?;
        finish(child)?;
        tell(format_args!("Submitted tasks {} of {count} as job {}.", ranges(tasks), array.id));

        let after = format!("--dependency=afterany:{}", array.id);
        let own = [Some(after), array.cluster_option(), wait.then(|| "--wait".to_owned())];
        let arguments = self.arguments(Step::Merge, own.into_iter().flatten());
        let (merge, child) = start(&arguments).map_err(|cause| {
            io::Error::other(format!(
                "cannot submit the merge: {cause}; {}\n  \
                 fix: check the options after `--`, and your limit on queued jobs",
                array.cancel()
            ))
        })?;
        tell(format_args!("Submitted the merge as job {}.", merge.id));
        if !finish(child)? && wait {
            tell(format_args!("The merge did not end well; reading the folder as it is."));
        }
        Ok(())
    }

    /// The commands that submit the same by hand.
    pub(super) fn as_shell(&self, tasks: &[u32]) -> String {
        let line =
            |words: &[String]| Vec::from_iter(words.iter().map(|word| quote(word))).join(" ");
        let mut merge = self.arguments(Step::Merge, []);
        let script = merge.split_off(merge.len() - 1);
        format!(
            "array=$(sbatch {}) &&\nsbatch {} --dependency=\"afterany:${{array%;*}}\" {}\n",
            line(&self.array(tasks)),
            line(&merge),
            line(&script)
        )
    }
}
