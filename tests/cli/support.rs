//! A scratch folder to run the binary in.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};

pub struct Sandbox(tempfile::TempDir);

impl Sandbox {
    /// A folder that holds the file `a`, with [`text`] in it.
    pub fn new() -> Self {
        let sandbox = Self(tempfile::tempdir().unwrap());
        sandbox.write("a", text());
        sandbox
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: impl AsRef<Path>, bytes: impl AsRef<[u8]>) {
        fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: impl AsRef<Path>) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// Everything in the folder, hidden files too.
    pub fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<_> = entries
            .map(|entry| entry.unwrap().file_name().to_string_lossy().into_owned())
            .collect();
        names.sort();
        names
    }

    /// `aifvz` with the words of `args`, reading nothing and with its output captured.
    pub fn aifvz(&self, args: &str) -> Command {
        let mut command = self.command(env!("CARGO_BIN_EXE_aifvz"));
        command.args(args.split_whitespace());
        command
    }

    /// Starts `aifvz`, with a pipe to its standard input.
    pub fn spawn(&self, args: &str) -> Child {
        self.aifvz(args).stdin(Stdio::piped()).spawn().unwrap()
    }

    fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.0.path());
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }
}

#[cfg(unix)]
impl Sandbox {
    /// Runs `script` in bash, with `aifvz` on the path.
    pub fn bash(&self, script: &str) -> Output {
        let folder = Path::new(env!("CARGO_BIN_EXE_aifvz")).parent().unwrap();
        let path = format!("{}:{}", folder.display(), std::env::var("PATH").unwrap());
        self.command("bash")
            .env("PATH", path)
            .args(["-euo", "pipefail", "-c", script])
            .output()
            .unwrap()
    }

    /// Runs `script`, which must succeed in silence, and returns its standard output.
    #[track_caller]
    pub fn ok(&self, script: &str) -> Vec<u8> {
        let output = self.bash(script);
        assert_eq!((output.status.code(), &*stderr(&output)), (Some(0), ""), "{script}");
        output.stdout
    }

    /// Runs `script`, which must fail with status 1 and say `message`.
    #[track_caller]
    pub fn fails(&self, script: &str, message: &str) {
        let output = self.bash(script);
        assert!(stderr(&output).contains(message), "{script}: {}", stderr(&output));
        assert_eq!(output.status.code(), Some(1), "{script}");
    }
}

pub fn stderr(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into_owned()
}

pub fn text() -> Vec<u8> {
    let mut rng = fastrand::Rng::with_seed(1);
    (0..100_000).map(|_| b"aaaaabbc"[rng.usize(..8)]).collect()
}

pub fn noise(len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    fastrand::Rng::with_seed(2).fill(&mut bytes);
    bytes
}
