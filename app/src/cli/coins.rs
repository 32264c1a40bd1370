//! The commands for coins.

use clap::Subcommand;
use cordial_core::Dealing;
use cordial_core::view::{Balance, Deal, DealKind, Deals, Ledger, Wallet};

use super::context::{Cli, PAGE_SIZE};
use super::input;
use super::output::Output;
use super::text::{list, wrap};
use crate::api::{Client, Error, Request};
use crate::words::coins;

#[derive(Debug, Subcommand)]
pub(super) enum Coins {
    /// Give a friend new coins of your own, which you then owe them
    #[command(
        after_help = "Example: cordial coins issue Bob 3 --note \"Three hours of babysitting\""
    )]
    Issue(Transfer),
    /// Pay a friend in the coins of a friend whom you have in common, or in their own
    #[command(after_help = "Example: cordial coins pay Bob 2 --coin Cat --note Plums")]
    Pay {
        #[command(flatten)]
        transfer: Transfer,
        /// Whose coins to pay in
        #[arg(long, value_name = "ISSUER")]
        coin: String,
    },
    /// Give a friend their coins back, for as many others as they hold
    #[command(after_help = "Example: cordial coins redeem Cat 5 --for Ann Dan")]
    Redeem {
        /// Whose coins to give back
        issuer: String,
        /// How many
        #[arg(value_name = "N", allow_negative_numbers = true)]
        amount: String,
        /// Whose coins you will take, the best liked first: friends of yours, or yourself
        #[arg(long = "for", value_name = "ISSUER", required = true, num_args = 1..)]
        wanted: Vec<String>,
    },
    /// Offer a friend coins of yours for as many of theirs, so that each can pay the other
    #[command(after_help = "Example: cordial coins swap Bob 10")]
    Swap(Transfer),
    /// List the offers to swap that are still open
    #[command(after_help = "Example: cordial coins offers")]
    Offers,
    /// Accept a friend's offer to swap
    #[command(after_help = "Example: cordial coins accept Ann")]
    Accept(Offer),
    /// Decline a friend's offer to swap, or withdraw your own
    #[command(visible_alias = "withdraw", after_help = "Example: cordial coins decline Ann")]
    Decline(Offer),
    /// Show the coins that you hold, what you owe, and what is waiting
    #[command(after_help = "Example: cordial coins balance")]
    Balance,
    /// List who holds your coins
    #[command(after_help = "Example: cordial coins owed")]
    Owed,
    /// List what has been done with coins, the newest first
    #[command(after_help = "Example: cordial coins history --limit 10")]
    History {
        /// How many to show [default: all]
        #[arg(long, value_name = "N")]
        limit: Option<usize>,
    },
    /// Make this computer the one that answers for your coins, as after a restore
    #[command(after_help = format!("{}\n\nExample: cordial coins takeover", coins::TAKING_OVER))]
    Takeover,
}

#[derive(Debug, clap::Args)]
pub(super) struct Transfer {
    /// The friend's name, their id, or the start of it
    id: String,
    /// How many coins
    #[arg(value_name = "N", allow_negative_numbers = true)]
    amount: String,
    /// What they are for. Only the two of you see it
    #[arg(
        long,
        value_name = "TEXT",
        default_value = "",
        hide_default_value = true,
        allow_hyphen_values = true
    )]
    note: String,
}

#[derive(Debug, clap::Args)]
pub(super) struct Offer {
    /// Its id, the start of it, or the name of the friend
    offer: String,
}

impl Transfer {
    fn payment(self, coin: Option<String>) -> Result<Dealing<String, String>, Error> {
        Ok(Dealing::Pay {
            to: self.id,
            coin,
            amount: coins::amount(&self.amount)?,
            note: input::text(self.note)?,
        })
    }
}

impl Cli<'_> {
    pub(super) async fn coins(&self, command: Coins) -> Result<(), Error> {
        let dealing = match command {
            Coins::Issue(transfer) => transfer.payment(None)?,
            Coins::Pay { transfer, coin } => transfer.payment(Some(coin))?,
            Coins::Redeem { issuer, amount, wanted } => {
                Dealing::Redeem { coin: issuer, amount: coins::amount(&amount)?, wanted }
            }
            Coins::Swap(Transfer { id, amount, note }) => {
                Dealing::Offer { to: id, amount: coins::amount(&amount)?, note: input::text(note)? }
            }
            Coins::Accept(Offer { offer }) => Dealing::Accept(offer),
            Coins::Decline(Offer { offer }) => Dealing::CallOff(offer),
            Coins::Takeover => {
                let done = "This computer answers for your coins, to each friend once it has heard from them.";
                return self.confirm(Request::TakeLedgerOver, done).await;
            }
            Coins::Balance => {
                let wallet = self.ask(Request::Wallet).await?;
                return self.output.print(&wallet.held, |_| overview(&wallet));
            }
            Coins::Owed => {
                let Wallet { owed, .. } = self.ask(Request::Wallet).await?;
                return self.output.print(&owed, |owed| balances(owed, false));
            }
            Coins::Offers => {
                let Wallet { mut waiting, .. } = self.ask(Request::Wallet).await?;
                waiting.retain(|deal| deal.kind == DealKind::Swap);
                return self
                    .output
                    .print(&waiting, |it| list(it, "\n", "No offer is open.", super::text::deal));
            }
            Coins::History { limit } => {
                let limit = limit.unwrap_or(usize::MAX);
                let deals = self.with_client(async |client| history(client, limit).await).await?;
                return self
                    .output
                    .print(&deals, |it| list(it, "\n", "Nothing yet.", super::text::deal));
            }
        };
        let done = async |client: &Client| {
            let id = client.ask(Request::Deal(dealing)).await?;
            let is_shown = self.output == Output::Text;
            Ok((id, if is_shown { history(client, PAGE_SIZE).await? } else { Vec::new() }))
        };
        let (id, recent) = self.with_client(done).await?;
        let deal = recent.iter().find(|deal| deal.id.to_string() == id.id);
        self.output.print(&id, |_| deal.map_or_else(|| "Done.".into(), super::text::deal))
    }
}

async fn history(client: &Client, most: usize) -> Result<Vec<Deal>, Error> {
    let (mut all, mut from) = (Vec::new(), None);
    loop {
        let limit = PAGE_SIZE.min(most - all.len());
        let Deals { deals, next, .. } = client.ask(Request::Deals { from, limit }).await?;
        all.extend(deals.into_iter().take(most - all.len()));
        from = next.filter(|_| all.len() < most);
        if from.is_none() {
            return Ok(all);
        }
    }
}

fn balances(balances: &[Balance], is_held: bool) -> String {
    let width = balances.iter().map(|it| it.amount.to_string().len()).max().unwrap_or_default();
    let none = if is_held { "You hold no coins." } else { "Nobody holds coins of yours." };
    list(balances, "\n", none, |balance| {
        let Balance { amount, label, .. } = balance;
        let whose = if is_held { format!("of {label}’s coins") } else { format!("to {label}") };
        let reserved = coins::held_up(balance).map(|it| format!(", {it}")).unwrap_or_default();
        let warning =
            coins::warning(balance, is_held).map(|it| format!("\n{}", wrap(&it, ["  ! ", "    "])));
        format!("{amount:>width$} {whose}{reserved}{}", warning.unwrap_or_default())
    })
}

fn overview(Wallet { held, owed, waiting, ledger, .. }: &Wallet) -> String {
    let titled = |title: &str, text: String| format!("{title}\n{}", textwrap::indent(&text, "  "));
    let holdings = balances(held, true);
    let takeover = format!("{} To move it here, run `cordial coins takeover`.", coins::ELSEWHERE);
    let parts = [
        Some(if held.is_empty() { holdings } else { titled("You hold", holdings) }),
        (!owed.is_empty()).then(|| titled("You owe", balances(owed, false))),
        (!waiting.is_empty())
            .then(|| titled("Waiting", list(waiting, "\n", "", super::text::deal))),
        (*ledger == Ledger::Elsewhere).then(|| wrap(&takeover, ["", ""])),
        Some(coins::PROMISES.into()),
    ];
    Vec::from_iter(parts.into_iter().flatten()).join("\n\n")
}
