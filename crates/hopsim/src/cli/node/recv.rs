use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use hopsim_node::{InboxMessage, Selection};
use serde_json::json;

use super::Address;
use crate::cli::{Error, cannot_create};

#[derive(clap::Args)]
pub(in crate::cli) struct Args {
    /// Go on, and print each message as it arrives
    #[arg(long, short)]
    follow: bool,
    /// Stop after so many messages
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    count: Option<u64>,
    /// Leave the messages unread
    #[arg(long)]
    keep: bool,
    /// Print the messages that have been read, as far as the node has had room to keep them
    #[arg(long, conflicts_with_all = ["keep", "follow"])]
    again: bool,
    /// Also write each payload to a file in this folder, named by the message's id
    #[arg(long, short, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    node: Address,
    /// How to print them
    #[arg(long, value_enum, default_value = "table")]
    format: Format,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    /// A line for people. Messages that are not text stay unread, unless there is --out
    Table,
    /// A line of JSON for each
    Json,
    /// The payloads alone, as they are
    Raw,
}

pub(super) fn run(args: &Args, out: &mut impl Write) -> Result<(), Error> {
    let (mut client, mut first, mut left) =
        (args.node.connect()?, 0, args.count.unwrap_or(u64::MAX));
    if let Some(folder) = &args.out {
        fs::create_dir_all(folder).map_err(|error| cannot_create(folder, &error))?;
    }
    let selection = match (args.again, args.keep) {
        (true, _) => Selection::Read,
        (_, true) => Selection::Unread,
        _ => Selection::Claim,
    };
    while left > 0 {
        let most = left.try_into().unwrap_or(usize::MAX);
        let mut messages = client.fetch(selection, first, most, args.follow)?;
        // A node of release 0.1.0 may give more.
        messages.truncate(most);
        let Some(last) = messages.last() else { if args.follow { continue } else { break } };
        (first, left) = (last.place + 1, left - messages.len() as u64);
        let mut shown = Vec::new();
        for message in messages {
            let file = args.out.as_deref().map(|folder| save(&message, folder)).transpose()?;
            if print(&message, file.as_deref(), args.format, out)? {
                shown.push(message);
            }
        }
        // Only what has really gone out counts as read.
        out.flush()?;
        args.out.iter().try_for_each(|folder| File::open(folder)?.sync_all())?;
        if selection == Selection::Claim {
            client.collect(&shown)?;
        }
    }
    Ok(())
}

/// Writes a payload under another name first, so that its file is either whole or not there.
fn save(message: &InboxMessage, folder: &Path) -> Result<PathBuf, Error> {
    let (path, part) = (folder.join(&message.id), folder.join(format!(".{}.part", message.id)));
    // The start of the payload is what a write that was cut short has left.
    if path.symlink_metadata().is_ok()
        && !fs::read(&path).is_ok_and(|old| message.payload.starts_with(&old))
    {
        return Err(cannot_create(&path, &io::ErrorKind::AlreadyExists.into()).into());
    }
    let write = || {
        _ = fs::remove_file(&part);
        let mut file = File::create_new(&part)?;
        file.write_all(&message.payload)?;
        file.sync_all()?;
        fs::rename(&part, &path)
    };
    write().map_err(|error| {
        _ = fs::remove_file(&part);
        io::Error::other(format!("cannot write {}: {error}", path.display()))
    })?;
    Ok(path)
}

/// Prints a message, and tells whether the user now has all of it.
fn print(
    message: &InboxMessage,
    file: Option<&Path>,
    format: Format,
    out: &mut impl Write,
) -> io::Result<bool> {
    let text = str::from_utf8(&message.payload).ok();
    match format {
        Format::Raw => out.write_all(&message.payload)?,
        Format::Json => {
            let mut line = json!(message);
            line["text"] = json!(text);
            line["hex"] = json!(text.is_none().then(|| String::from_iter(
                message.payload.iter().map(|byte| format!("{byte:02x}"))
            )));
            line["file"] = json!(file.map(Path::to_string_lossy));
            writeln!(out, "{line}")?;
        }
        Format::Table => {
            let (to, hops) = (
                if message.to.is_none() { " to all" } else { "" },
                if message.hops == 1 { "hop" } else { "hops" },
            );
            // Others' text must not act on the terminal, or pass for a line of ours.
            let escape = |c: char| {
                if c.is_control() { c.escape_default().to_string() } else { c.to_string() }
            };
            let content = match (file, text) {
                (Some(file), _) => format!("{} bytes in {}", message.size, file.display()),
                (None, Some(text)) => {
                    text.strip_suffix('\n').unwrap_or(text).chars().map(escape).collect()
                }
                (None, None) => {
                    format!("{} bytes that are not text; `--out DIR` saves them", message.size)
                }
            };
            writeln!(out, "from {}{to}, {} {hops}: {content}", message.from, message.hops)?;
            return Ok(file.is_some() || text.is_some());
        }
    }
    Ok(true)
}
