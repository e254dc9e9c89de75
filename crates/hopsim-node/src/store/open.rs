//! Opening a store: making it, checking it, bringing it up to date, and rebuilding it if damaged.

use std::fs::{self, DirBuilder, File, Permissions};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{DirBuilderExt, FileExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};

use hopsim_base::NodeId;
use redb::{Database, DatabaseError, StorageError};

use super::salvage::Salvage;
use super::tables::Tables;
use super::{Outcome, Store, format_1, transact};
use crate::clock::StoreAge;
use crate::log::{info, warning};

const FORMAT: u64 = 2;
const CACHE: usize = 8 << 20;

/// Opens or makes a file that only its owner can read.
pub(crate) fn private_file(path: &Path) -> io::Result<File> {
    let open = || {
        let file = File::options()
            .read(true)
            .write(true)
            .create(true)
            .truncate(false)
            .mode(0o600)
            .open(path)?;
        // Some file systems have no modes to set.
        if file.metadata()?.permissions().mode() & 0o077 != 0
            && let Err(error) = file.set_permissions(Permissions::from_mode(0o600))
        {
            warning!(
                "other users can read {}, and that cannot be changed: {error}",
                path.display()
            );
        }
        Ok(file)
    };
    open().map_err(|error: io::Error| {
        refusal(path, &format!("cannot open the file: {error}"), CHECK_DISK)
    })
}

const CHECK_DISK: &str = "check the disk, and that the node's user owns the folder and its files";

fn refusal(path: &Path, cause: &str, fix: &str) -> io::Error {
    io::Error::other(format!("{}: {cause}\n  fix: {fix}", path.display()))
}

pub(super) fn connect(path: &Path) -> Result<Database, DatabaseError> {
    Database::builder().set_cache_size(CACHE).set_check_integrity_on_open(true).create(path)
}

/// The number of the store's commits, kept beside it. Its lock keeps a second node out.
///
/// redb takes a damaged last commit for one that a crash cut short, and silently goes back to the
/// one before. Only this shows the difference. It is not synced, so it can lag but never lead.
pub(super) struct CommitCount(File);

impl CommitCount {
    fn get(&self) -> u64 {
        let mut bytes = [0; 8];
        self.0.read_exact_at(&mut bytes, 0).map_or(0, |()| u64::from_be_bytes(bytes))
    }

    pub(super) fn set(&self, count: u64) {
        _ = self.0.write_all_at(&count.to_be_bytes(), 0);
    }
}

/// The error's text, if it means that the file's content is at fault.
fn damage(error: &DatabaseError) -> Option<String> {
    let is_damage = match error {
        DatabaseError::Storage(StorageError::Io(error)) => {
            matches!(error.kind(), ErrorKind::InvalidData | ErrorKind::UnexpectedEof)
        }
        DatabaseError::Storage(StorageError::Corrupted(_)) => true,
        _ => false,
    };
    is_damage.then(|| error.to_string())
}

fn in_use(path: &Path) -> io::Error {
    refusal(
        path,
        "another node is using this store",
        "stop it, or give this one a `store` of its own",
    )
}

fn cannot_open(path: &Path, error: &DatabaseError) -> io::Error {
    let fix = match error {
        DatabaseError::DatabaseAlreadyOpen => return in_use(path),
        DatabaseError::UpgradeRequired(_) => {
            "keep the file, and run the hopsim that wrote it until its messages are read and passed on"
        }
        _ => CHECK_DISK,
    };
    refusal(path, &format!("cannot open the store: {error}"), fix)
}

impl Store {
    /// Opens the store in `folder`, or makes one for the node `owner`.
    pub(crate) fn open(folder: &Path, owner: NodeId) -> io::Result<Self> {
        let path = folder.join("store.redb");
        DirBuilder::new().recursive(true).mode(0o700).create(folder).map_err(|error| {
            refusal(&path, &format!("cannot make the folder: {error}"), "check `store`")
        })?;
        let commits = CommitCount(private_file(&folder.join("commits"))?);
        if let Err(fs::TryLockError::WouldBlock) = commits.0.try_lock() {
            return Err(in_use(&path));
        }
        let mut store = Self { path, owner, database: None, commits, damaged: Vec::new() };
        let size =
            store.path.exists().then(|| private_file(&store.path)?.metadata()).transpose()?;
        match size.map(|metadata| metadata.len()) {
            None if store.commits.get() == 0 => store.replace(&|_| Ok(()))?,
            None | Some(0) => {
                warning!(
                    "{} is empty or gone, and any messages that it held are lost",
                    store.path.display()
                );
                store.replace(&|_| Ok(()))?;
            }
            Some(_) => store.check()?.map_or(Ok(()), |damage| store.rebuild(&damage))?,
        }
        Ok(store)
    }

    /// Opens the file and brings it up to date, or else says how it is damaged.
    fn check(&mut self) -> io::Result<Option<String>> {
        match connect(&self.path) {
            Ok(database) => self.database = Some(database),
            Err(error) => {
                return damage(&error).map(Some).ok_or_else(|| cannot_open(&self.path, &error));
            }
        }
        let (format, owner) = (self.number("format")?, self.number("id")?);
        if let Some(owner) = owner.filter(|&owner| owner != u64::from(self.owner.0)) {
            let cause = format!("this is the store of node {owner}");
            return Err(refusal(&self.path, &cause, "give each node a `store` of its own"));
        }
        match format {
            Some(FORMAT) if self.number("commits")?.unwrap_or(0) < self.commits.get() => {
                return Ok(Some("its latest changes are missing".to_owned()));
            }
            Some(FORMAT) => {}
            Some(1) => {
                self.write(&|tables| mark(tables).and_then(|()| format_1::migrate(tables)))?;
                info!("the store now has format {FORMAT}, which hopsim 0.1.0 cannot open");
            }
            Some(format) => {
                let cause =
                    format!("the store has format {format}, and this hopsim reads up to {FORMAT}");
                return Err(refusal(&self.path, &cause, "upgrade hopsim"));
            }
            None => self.write(&mark)?,
        }
        Ok(None)
    }

    /// Makes a new store of every sound record in the file, and keeps the file beside it.
    fn rebuild(&mut self, damage: &str) -> io::Result<()> {
        self.database = None;
        let bytes = fs::read(&self.path)?;
        let Some(salvage) = Salvage::scan(self.owner, &bytes) else {
            let cause = format!(
                "the store is damaged ({damage}), and none of this node's records are found in it"
            );
            let fix = "put a backup in its place; or keep the file under another name, and the node starts without it";
            return Err(refusal(&self.path, &cause, fix));
        };
        let names = (1..).map(|number| self.path.with_extension(format!("damaged-{number}")));
        let kept: PathBuf = names.into_iter().find(|name| !name.exists()).unwrap_or_default();
        fs::copy(&self.path, &kept).and_then(|_| File::open(&kept)?.sync_all()).map_err(
            |error| {
                refusal(
                    &kept,
                    &format!("cannot keep a copy of the damaged store: {error}"),
                    CHECK_DISK,
                )
            },
        )?;
        self.replace(&|tables| salvage.write(tables))?;
        self.damaged = salvage.damaged();
        warning!(
            "{} was damaged ({damage}). It is rebuilt with the {} messages that are sound, and the old file is kept as {}",
            self.path.display(),
            salvage.sound(),
            kept.display(),
        );
        Ok(())
    }

    /// Puts a new store in place in one step, so that a crash leaves no half of one.
    fn replace(&mut self, fill: &dyn Fn(&mut Tables<'_>) -> Outcome<()>) -> io::Result<()> {
        let new = self.path.with_extension("new");
        private_file(&new)?.set_len(0)?;
        let database = connect(&new).map_err(|error| cannot_open(&new, &error))?;
        let count =
            transact(&database, self.owner, &|tables| mark(tables).and_then(|()| fill(tables)))
                .map_err(|error| {
                    refusal(&new, &format!("cannot write the store: {error}"), CHECK_DISK)
                })?;
        fs::rename(&new, &self.path)?;
        self.commits.set(count);
        self.commits.0.sync_all()?;
        // A new name is on the disk only once its folder is synced, and the folder may be new too.
        let whole = fs::canonicalize(&self.path)?;
        for folder in whole.ancestors().skip(1).take(2).filter_map(|folder| File::open(folder).ok())
        {
            _ = folder.sync_all();
        }
        self.database = Some(database);
        Ok(())
    }
}

/// Says whose store this is, and in what format.
fn mark(tables: &mut Tables<'_>) -> Outcome<()> {
    tables.numbers.insert("format", FORMAT)?;
    tables.numbers.insert("id", u64::from(tables.owner.0))?;
    tables.put(0, &StoreAge::default())
}
