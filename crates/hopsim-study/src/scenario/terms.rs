//! The metrics and reasons for losses that a scenario's protocols have named themselves.

use hopsim_base::params::Invalid;
use hopsim_proto::Vocabulary;

use crate::plan::Plan;

/// Columns that are no metrics.
const RESERVED: [&str; 2] = ["protocol", "seed"];
const MAX_NAME: usize = 40;

/// A name becomes a column, a key and a part of a file's name.
fn check(name: &str, what: &str, is_taken: bool) -> Result<(), Invalid> {
    let is_plain = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '_';
    let fault = if is_taken {
        "hopsim uses that name itself".to_owned()
    } else if name.starts_with(|c: char| c.is_ascii_lowercase())
        && name.chars().all(is_plain)
        && name.len() <= MAX_NAME
    {
        return Ok(());
    } else {
        format!("a name is up to {MAX_NAME} of a to z, digits and `_`, and starts with a letter")
    };
    let cause = format!("a protocol declares the {what} `{name}`, but {fault}");
    Err(Invalid::new(cause, "rename it in the protocol's code").at("protocol"))
}

/// Gives `plan` the terms of its protocols.
pub(super) fn add(
    plan: &mut Plan,
    Vocabulary { metrics, losses }: Vocabulary,
) -> Result<(), Invalid> {
    let one_line = |meaning: &str| meaning.replace(char::is_control, " ");
    for (name, meaning) in metrics {
        let is_taken =
            plan.metric(name).is_some() || RESERVED.contains(&name) || name.starts_with("lost_");
        check(name, "metric", is_taken)?;
        plan.own_metrics.push((name.to_owned(), one_line(meaning)));
    }
    for (name, meaning) in losses {
        let is_taken = plan.causes().any(|cause| cause.name == name);
        check(name, "loss", is_taken)?;
        plan.own_losses.push((name.to_owned(), one_line(meaning)));
    }
    Ok(())
}
