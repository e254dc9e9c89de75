//! All that a script sees of the machine: it may read some folders, and whatever else it does is in vain.

use std::collections::HashMap;
use std::path::{Component, MAIN_SEPARATOR, Path, PathBuf, Prefix};
use std::sync::Arc;

use hopsim_world::Text;

use super::{Host, KEEPING, Outcome, Spot, Stop, Tcl, Value, fatal, fault, misused};

/// Reading a file earns steps, so that a long list of moves is no endless script.
const STEPS_PER_BYTE: usize = 1;

pub(in crate::import) struct Sandbox {
    /// Where relative paths start.
    folder: PathBuf,
    /// Without symbolic links.
    readable: Vec<PathBuf>,
    /// The script, and then each file that it has read.
    files: Vec<Arc<Text>>,
    numbers: HashMap<PathBuf, usize>,
    /// The files that the script thinks it has written. They read as empty.
    written: Vec<PathBuf>,
    /// Each open file, if it has text, and how far it has been read.
    channels: Vec<(Option<usize>, usize)>,
    /// Whether the script has used what a program or one of those files should have given it.
    pub(in crate::import) has_made_up: bool,
}

impl Sandbox {
    /// For a `script` that may read under its own folder, and under the `allowed` ones.
    pub(in crate::import) fn new(script: Text, allowed: &[PathBuf]) -> Self {
        let folder =
            Path::new(script.name()).parent().filter(|folder| !folder.as_os_str().is_empty());
        let folder = folder.unwrap_or(Path::new(".")).to_owned();
        let readable =
            allowed.iter().chain([&folder]).filter_map(|path| path.canonicalize().ok()).collect();
        let (numbers, written, channels) = Default::default();
        Self {
            folder,
            readable,
            files: vec![Arc::new(script)],
            numbers,
            written,
            channels,
            has_made_up: false,
        }
    }

    pub(in crate::import) fn file(&self, number: usize) -> Arc<Text> {
        Arc::clone(&self.files[number])
    }

    /// A path by which the script can name one of its files.
    pub(in crate::import) fn script_name(&self, number: usize) -> String {
        let path = Path::new(self.files[number].name());
        with_slashes(path.strip_prefix(&self.folder).unwrap_or(path))
    }

    /// The real path of a file that may be read, or none if there is no such file.
    /// The answer for a path outside never depends on whether something is there.
    fn locate(&self, name: &str) -> Outcome<Option<PathBuf>> {
        let outside = || {
            fatal(
                format!("`{name}` is outside the script's folder"),
                "move it there, or let the script read its folder with --set allow=FOLDER",
            )
        };
        let whole = self.folder.canonicalize().unwrap_or_default().join(name);
        // Windows connects to a server merely to resolve a path on it.
        if !self.may_resolve(&whole) {
            return outside();
        }
        let mut path = PathBuf::new();
        for step in whole.components() {
            if step == Component::ParentDir {
                _ = path.pop()
            } else {
                path.push(step)
            }
            path = path.canonicalize().unwrap_or(path);
        }
        if !self.readable.iter().any(|folder| path.starts_with(folder)) {
            return outside();
        }
        // A link that is left leads nowhere, and a device or a pipe might never end.
        Ok(path.symlink_metadata().is_ok_and(|facts| facts.is_file()).then_some(path))
    }

    /// Whether `path` is on a drive, or on a network share that has a readable folder.
    fn may_resolve(&self, path: &Path) -> bool {
        match prefix(path) {
            None | Some(Prefix::Disk(_) | Prefix::VerbatimDisk(_)) => true,
            Some(Prefix::UNC(server, share) | Prefix::VerbatimUNC(server, share)) => {
                self.readable.iter().any(|folder| {
                    matches!(prefix(folder), Some(Prefix::VerbatimUNC(a, b))
                        if a.eq_ignore_ascii_case(server) && b.eq_ignore_ascii_case(share))
                })
            }
            other => self.readable.iter().any(|folder| prefix(folder) == other),
        }
    }
}

/// The drive, share or device with which a path starts on Windows.
fn prefix(path: &Path) -> Option<Prefix<'_>> {
    match path.components().next()? {
        Component::Prefix(prefix) => Some(prefix.kind()),
        _ => None,
    }
}

/// Tcl writes a path with slashes on every system.
fn with_slashes(path: &Path) -> String {
    path.to_string_lossy().replace(MAIN_SEPARATOR, "/")
}

/// The 3 in `file3`.
fn channel_number(channel: &str) -> Option<usize> {
    channel.strip_prefix("file")?.parse().ok()
}

impl<H: Host> Tcl<H> {
    /// Evaluates the script itself.
    pub(in crate::import) fn start(&mut self) -> Outcome {
        self.steps_left += self.sandbox.files[0].content().len() * STEPS_PER_BYTE;
        self.source(0)
    }

    fn source(&mut self, file: usize) -> Outcome {
        let text = self.sandbox.files[file].content().into();
        let script = Value { text, origin: Some(Spot { file, offset: 0 }) };
        self.spend(script.len() / 4)?;
        match self.evaluate_once(&script) {
            Err(Stop::Return(value)) => Ok(value),
            outcome => outcome,
        }
    }

    fn locate(&mut self, name: &str) -> Outcome<Option<PathBuf>> {
        // Each step of a path is a call to the system.
        self.spend(100 + name.len() * 10)?;
        self.sandbox.locate(name)
    }

    fn load(&mut self, name: &str) -> Outcome<usize> {
        let Some(path) = self.locate(name)? else {
            return fault(
                format!("no such file: {name}"),
                "check the name; a relative path starts at the script's folder",
            );
        };
        if let Some(&number) = self.sandbox.numbers.get(&path) {
            return Ok(number);
        }
        let text = Text::read(&path).or_else(|error| fatal(error, "mend that file"))?;
        let text = Text::new(self.sandbox.folder.join(name).display(), text.content());
        self.steps_left += text.content().len() * STEPS_PER_BYTE;
        self.sandbox.numbers.insert(path, self.sandbox.files.len());
        self.sandbox.files.push(Arc::new(text));
        Ok(self.sandbox.files.len() - 1)
    }

    fn open(&mut self, name: &str, mode: &str) -> Outcome {
        self.spend(KEEPING + self.sandbox.written.len())?;
        let is_read = matches!(mode, "r" | "r+" | "RDONLY");
        let is_real =
            is_read && !name.starts_with('|') && !self.sandbox.written.contains(&name.into());
        let file = is_real.then(|| self.load(name)).transpose()?;
        self.sandbox.written.extend((!is_read).then(|| name.into()));
        self.sandbox.channels.push((file, 0));
        Ok(Value::of(format_args!("file{}", self.sandbox.channels.len() - 1)))
    }

    /// The rest of a channel, or its next line. None at its end.
    fn read(&mut self, channel: &str, is_line: bool) -> Outcome<Option<Value>> {
        let number = channel_number(channel);
        let Some((file, at)) = number.and_then(|number| self.sandbox.channels.get_mut(number))
        else {
            return fatal(
                format!("the script reads from `{channel}`"),
                "put the answer in the script, or pass it with --set argv=WORDS",
            );
        };
        self.sandbox.has_made_up |= file.is_none();
        let rest =
            file.and_then(|file| self.sandbox.files[file].content().get(*at..)).unwrap_or_default();
        let taken = if is_line { rest.split('\n').next().unwrap_or_default() } else { rest };
        // One past the end marks that a read has met the end.
        *at += taken.len() + 1;
        let value = (!rest.is_empty()).then(|| Value::of(taken.trim_end_matches('\r')));
        self.spend_bytes(value.as_ref().map_or(0, |value| value.len())).map(|()| value)
    }

    fn is_at_end(&self, channel: &str) -> bool {
        let number = channel_number(channel);
        let channel = number.and_then(|number| self.sandbox.channels.get(number));
        channel.is_none_or(|&(file, at)| {
            at > file.map_or(0, |file| self.sandbox.files[file].content().len())
        })
    }

    pub(super) fn file_command(&mut self, name: &str, words: &[&str]) -> Option<Outcome> {
        let text = |part: Option<&std::ffi::OsStr>| Value::of(part.unwrap_or_default().display());
        Some(match (name, words) {
            ("source", [file]) => self.load(file).and_then(|file| self.source(file)),
            ("open", [file, mode @ ..]) => self.open(file, mode.first().unwrap_or(&"r")),
            ("read", [channel] | ["-nonewline", channel]) => {
                self.read(channel, false).map(Option::unwrap_or_default)
            }
            ("gets", [channel]) => self.read(channel, true).map(Option::unwrap_or_default),
            ("gets", [channel, variable]) => self.read(channel, true).and_then(|line| {
                let length = line.as_ref().map_or(-1, |line| line.chars().count() as i64);
                self.set(variable, line.unwrap_or_default()).map(|_| Value::of(length))
            }),
            ("eof", [channel]) => Ok(Value::truth(self.is_at_end(channel))),
            ("file", ["exists" | "isfile" | "readable", file]) => {
                self.locate(file).map(|path| Value::truth(path.is_some()))
            }
            ("file", ["join", parts @ ..]) => {
                Ok(Value::of(with_slashes(&PathBuf::from_iter(parts))))
            }
            ("file", ["tail", path]) => Ok(text(Path::new(path).file_name())),
            ("file", ["rootname", path]) => {
                Ok(Value::of(Path::new(path).with_extension("").display()))
            }
            ("file", ["normalize", path]) => Ok(Value::of(path)),
            ("file", ["dirname", path]) => {
                Ok(Value::of(path.rsplit_once('/').map_or(".", |(folder, _)| folder)))
            }
            ("pwd", []) => Ok(Value::of(".")),
            // Scripts seed their generators with these, and a run must be repeatable.
            ("clock", ["seconds" | "clicks" | "milliseconds" | "microseconds", ..])
            | ("pid", []) => {
                self.has_drawn = true;
                Ok(Value::of(self.random))
            }
            ("exec" | "socket", _) => {
                self.sandbox.has_made_up = true;
                Ok(Value::default())
            }
            ("file", ["delete" | "mkdir" | "copy" | "rename", ..])
            | ("clock", ["format", ..])
            | ("puts" | "close" | "flush" | "fconfigure" | "after", _) => Ok(Value::default()),
            ("source" | "open" | "read" | "gets" | "eof" | "file" | "clock", _) => misused(name),
            _ => return None,
        })
    }
}

#[cfg(all(test, windows))]
mod tests {
    use super::*;

    #[test]
    fn only_drives_and_readable_shares_are_resolved() {
        let mut sandbox = Sandbox::new(Text::new("test.tcl", ""), &[]);
        sandbox.readable.push(r"\\?\UNC\files\lab\study".into());
        for path in [r"C:\a", r"\\?\D:\a", "//FILES/lab/a", r"\\?\UNC\files\lab\a"] {
            assert!(sandbox.may_resolve(path.as_ref()), "{path}");
        }
        for path in ["//other/lab/a", r"\\files\home\a", r"\\?\UNC\other\lab", r"\\.\pipe\a"] {
            assert!(!sandbox.may_resolve(path.as_ref()), "{path}");
        }
    }
}
