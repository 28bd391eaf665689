//! The flags `-1` to `-9`, and the higher levels that other compressors have.

use std::ffi::OsString;

use clap::{Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches};

/// The flags `-1` to `-9`, of which the last one counts.
pub struct Level(pub Option<u32>);

impl Level {
    const FLAGS: [&str; 9] = ["1", "2", "3", "4", "5", "6", "7", "8", "9"];
}

impl Args for Level {
    fn augment_args(command: Command) -> Command {
        command.args(Self::FLAGS.into_iter().zip('1'..).map(|(id, digit)| {
            let flag = Arg::new(id).short(digit).action(ArgAction::SetTrue);
            let flag = flag.overrides_with_all(Self::FLAGS);
            match digit {
                '1' => {
                    flag.long("fast").help("Compress fastest; -2 to -8 lie between [default: -3]")
                }
                '9' => flag.long("best").help("Compress smallest"),
                _ => flag.hide(true),
            }
        }))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for Level {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let mut levels = (1..).zip(Self::FLAGS);
        Ok(Self(levels.find_map(|(level, id)| matches.get_flag(id).then_some(level))))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        self.0 = Self::from_arg_matches(matches)?.0.or(self.0);
        Ok(())
    }
}

/// Rewrites each level above 9 in `words` as 9. `clap` would read `-11` as `-1 -1`.
pub fn cap_levels(program: &Command, words: &mut [OsString]) {
    let command = words.first().and_then(|word| program.find_subcommand(word)).unwrap_or(program);
    let takes_next_word =
        |arg: &&Arg| arg.get_action().takes_values() && !arg.is_require_equals_set();
    let options = || command.get_arguments().filter(takes_next_word);
    if !command.get_arguments().any(|arg| arg.get_id() == Level::FLAGS[0]) {
        return;
    }
    let mut is_value = false;
    for word in words.iter_mut().take_while(|word| *word != "--") {
        let text = word.to_str().filter(|_| !is_value).unwrap_or_default();
        is_value = false;
        if let Some(long) = text.strip_prefix("--") {
            is_value = options().any(|option| option.get_long() == Some(long));
        } else if text.starts_with('-') {
            // In `-c19T12`, what follows the first letter that takes a value is that value.
            let takes_value = |letter| options().any(|option| option.get_short() == Some(letter));
            let (flags, option) = text.split_at(text.find(takes_value).unwrap_or(text.len()));
            is_value = option.len() == 1;
            *word = (cap_numbers(flags) + option).into();
        }
    }
}

fn cap_numbers(flags: &str) -> String {
    let letters: Vec<char> = flags.chars().collect();
    let numbers_and_letters = letters.chunk_by(|a, b| a.is_ascii_digit() && b.is_ascii_digit());
    let cap = |piece: &[char]| {
        let (zeros, last) = piece.split_at(piece.len() - 1);
        if zeros.iter().all(|&digit| digit == '0') { last[0] } else { '9' }
    };
    numbers_and_letters.map(cap).collect()
}
