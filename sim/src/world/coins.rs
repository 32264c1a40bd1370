//! Test helpers for dealing in coins. Each panics if the engine refuses the command.
//!
//! A `coin: Who` parameter names a kind of coin by its issuer.

use cordial_core::view::{Deal, Wallet};
use cordial_core::{Command, DealKey, Dealing, Outcome};

use super::{Who, World};

impl World {
    /// Builds the command that pays `to` in coins issued by `coin`. The issuer may be the payer.
    pub fn payment(&self, to: Who, amount: u64, coin: Who) -> Command {
        let (to, coin) = (self.id(to), Some(self.id(coin)));
        Command::Deal(Dealing::Pay { to, coin, amount, note: String::new() })
    }

    /// Pays a friend.
    pub fn pay(&mut self, who: Who, to: Who, amount: u64, coin: Who) -> DealKey {
        self.trade(who, self.payment(to, amount, coin))
    }

    /// Gives a friend new coins.
    pub fn issue(&mut self, who: Who, to: Who, amount: u64) -> DealKey {
        self.pay(who, to, amount, who)
    }

    /// Returns `amount` coins to their issuer `coin`, in exchange for coins issued by the people in
    /// `wanted`, in order of preference.
    pub fn redeem(&mut self, who: Who, amount: u64, coin: Who, wanted: &[Who]) -> DealKey {
        let (coin, wanted) = (self.id(coin), wanted.iter().map(|&it| self.id(it)).collect());
        self.trade(who, Command::Deal(Dealing::Redeem { coin, amount, wanted }))
    }

    /// Offers a friend a swap.
    pub fn offer(&mut self, who: Who, to: Who, amount: u64) -> DealKey {
        let offer = Dealing::Offer { to: self.id(to), amount, note: String::new() };
        self.trade(who, Command::Deal(offer))
    }

    /// Someone's wallet.
    pub fn wallet(&self, who: Who) -> Wallet {
        self.expect_ok(self.query(who).wallet())
    }

    /// How many coins issued by `coin` the wallet of `who` shows as held.
    pub fn holds(&self, who: Who, coin: Who) -> u64 {
        self.wallet(who).held.iter().find(|it| it.coin == self.id(coin)).map_or(0, |it| it.amount)
    }

    /// How many of `who`'s coins `holder` holds, according to the wallet of `who`.
    pub fn owes(&self, who: Who, holder: Who) -> u64 {
        self.wallet(who)
            .owed
            .iter()
            .find(|it| it.holder == self.id(holder))
            .map_or(0, |it| it.amount)
    }

    /// All of someone's deals, the newest first.
    pub fn deals(&self, who: Who) -> Vec<Deal> {
        self.expect_ok(self.query(who).deals(None, usize::MAX)).deals
    }

    /// A deal as someone sees it.
    pub fn deal(&self, who: Who, id: DealKey) -> Deal {
        let deal = self.deals(who).into_iter().find(|deal| deal.id == id);
        deal.unwrap_or_else(|| self.fail(format_args!("{who:?} knows nothing of {id:?}")))
    }

    fn trade(&mut self, who: Who, command: Command) -> DealKey {
        match self.act(who, command) {
            Outcome::Dealt(key) => key,
            other => self.fail(format_args!("a deal gave {other:?}")),
        }
    }
}
