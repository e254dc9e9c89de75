//! The batch scripts, and where their output goes.

use std::path::{Path, PathBuf};
use std::{fs, io};

use hopsim_study::Program;

use super::Error;
use crate::InputError;

/// In a result folder: the scripts and their logs.
pub(in crate::cli) const FOLDER: &str = "slurm";
const HEADER: &str = "#!/bin/sh\n# Written by `hopsim slurm`, which replaces it each time.\n";

#[derive(Clone, Copy)]
pub(super) enum Step {
    Task,
    Merge,
}

/// All paths are absolute, since a job may start anywhere.
pub(super) struct Scripts {
    out: String,
    program: String,
    plugins: Vec<String>,
}

/// `text` as one word of a shell command.
pub(in crate::cli) fn quote(text: &str) -> String {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"/._-=,:".contains(&byte);
    if !text.is_empty() && text.bytes().all(is_plain) {
        text.to_owned()
    } else {
        format!("'{}'", text.replace('\'', r"'\''"))
    }
}

fn text(path: PathBuf) -> Result<String, InputError> {
    path.into_os_string().into_string().map_err(|path| {
        InputError::new(path.display(), "this path is not UTF-8", "rename it, or use another")
    })
}

impl Step {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Task => "task",
            Self::Merge => "merge",
        }
    }

    /// What tells one log from another: as sbatch's pattern, and in the shell.
    fn ids(self) -> [&'static str; 2] {
        match self {
            Self::Task => ["%A_%a", "${SLURM_ARRAY_JOB_ID}_${SLURM_ARRAY_TASK_ID}"],
            Self::Merge => ["%j", "${SLURM_JOB_ID}"],
        }
    }
}

impl Scripts {
    pub(super) fn new(out: &Path, plugins: &[PathBuf]) -> Result<Self, Error> {
        let (out, program) = (std::path::absolute(out)?, Program::current()?.command);
        let plugins = plugins
            .iter()
            .map(|path| Ok(text(std::path::absolute(path)?)?))
            .collect::<Result<_, Error>>()?;
        let scripts = Self { out: text(out)?, program: text(program)?, plugins };
        for path in [Step::Task, Step::Merge].map(|step| scripts.path(step)) {
            if fs::read(&path).is_ok_and(|old| !old.is_empty() && !old.starts_with(HEADER.as_ref()))
            {
                let fix = "choose another folder, or move that away";
                return Err(InputError::new(path, "hopsim did not write this script", fix).into());
            }
        }
        Ok(scripts)
    }

    fn stem(&self, step: Step) -> String {
        format!("{}/{FOLDER}/{}", self.out, step.name())
    }

    pub(super) fn path(&self, step: Step) -> String {
        self.stem(step) + ".sh"
    }

    /// A backslash turns a pattern's symbols off and is dropped, so no pattern names such a folder.
    /// The script then opens its own log, which lacks only Slurm's notes on how the job ended.
    fn opens_own_log(&self) -> bool {
        self.out.contains('\\')
    }

    /// The value of sbatch's `--output`.
    pub(super) fn log_pattern(&self, step: Step) -> String {
        if self.opens_own_log() {
            return "/dev/null".to_owned();
        }
        format!("{}-{}.log", self.stem(step).replace('%', "%%"), step.ids()[0])
    }

    pub(super) fn write(&self, tasks: u32, mix_builds: bool) -> io::Result<()> {
        let (program, out) = (quote(&self.program), quote(&self.out));
        let (cpus, mix) =
            ("${SLURM_CPUS_ON_NODE:-1}", if mix_builds { " --mix-builds" } else { "" });
        let plugins =
            String::from_iter(self.plugins.iter().map(|path| format!(" --plugin {}", quote(path))));
        let task = format!(
            "exec {program} run {out}/scenario.toml --out {out}{mix}{plugins} \\\n    \
             --shard \"$SLURM_ARRAY_TASK_ID/{tasks}\" --threads \"{cpus}\""
        );
        let merge = format!("export RAYON_NUM_THREADS=\"{cpus}\"\nexec {program} report {out}");
        for (step, command) in [(Step::Task, task), (Step::Merge, merge)] {
            let mut script = HEADER.to_owned();
            if self.opens_own_log() {
                script +=
                    &format!("exec >>{}\"-{}.log\" 2>&1\n", quote(&self.stem(step)), step.ids()[1]);
            }
            let path = self.path(step);
            fs::create_dir_all(Path::new(&self.out).join(FOLDER))
                .and_then(|()| fs::write(&path, script + &command + "\n"))
                .map_err(|error| io::Error::other(format!("cannot write {path}: {error}")))?;
        }
        Ok(())
    }
}
