//! Polls: counting their votes, and casting one. A poll is an extra of a message, and a vote is an amendment.

use crate::format::body::amendment::Amendment;
use crate::format::body::extra::Poll;
use crate::format::error::{Error, Invalid};
use crate::format::id::AgentId;
use crate::format::view::{Choice, Tally};
use crate::lace::store::{StoreResult, Txn};
use crate::state::amend::Amended;
use crate::state::social::contact_settings;

/// Counts the votes among `amendments`, except those of blocked people.
pub(super) fn tally(
    txn: &Txn<'_>,
    me: AgentId,
    Poll { options, multiple }: Poll,
    amendments: &[Amended],
) -> StoreResult<Tally> {
    let options = options.into_iter().map(|text| Choice { text, votes: 0, mine: false }).collect();
    let mut tally = Tally { options, multiple, voters: 0 };
    for Amended { block, amendment, .. } in amendments {
        if let Amendment::Vote(chosen) = amendment
            && (multiple || chosen.len() == 1)
            && !contact_settings::is_blocked(txn, block.author())?
        {
            let mut counts = false;
            for option in tally.options.iter_mut().filter(|option| chosen.contains(&option.text)) {
                (option.votes, counts) = (option.votes + 1, true);
                option.mine |= block.author() == me;
            }
            tally.voters += u32::from(counts);
        }
    }
    Ok(tally)
}

/// The vote for the options of `poll` that have these `numbers`, which count from 1.
pub(super) fn vote(poll: Option<Poll>, numbers: &[usize]) -> Result<Amendment, Error> {
    let Poll { options, multiple } = poll.ok_or(Invalid::NotAPoll)?;
    if numbers.iter().any(|number| !(1..=options.len()).contains(number)) {
        return Err(Invalid::NoSuchOption { last: options.len() }.into());
    }
    let chosen = (1..).zip(options).filter(|(number, _)| numbers.contains(number));
    match chosen.map(|(_, option)| option).collect::<Vec<_>>() {
        chosen if chosen.len() > 1 && !multiple => Err(Invalid::SeveralChoices.into()),
        chosen => Ok(Amendment::Vote(chosen)),
    }
}
