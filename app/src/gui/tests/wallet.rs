//! Paying, swapping and redeeming coins.

use cordial_core::Dealing;
use cordial_core::view::Wallet;

use super::{Friend, Key, with_friend};
use crate::api::Request;
use crate::gui::screen::wallet::form::{AMOUNT_FIELD, NOTE_FIELD};
use crate::words::coins;

async fn wallet(friend: &Friend) -> Wallet {
    friend.client.ask(Request::Wallet).await.unwrap()
}

#[tokio::test]
async fn paying_asks_first_keeps_what_was_typed_and_shows_in_the_chat() {
    let (mut window, ann, bob) = with_friend().await;
    window.click("Wallet").await;
    window.see(coins::PROMISES).await;
    window.click("Pay").await;
    window.click("Bob").await;
    window.type_into(AMOUNT_FIELD, "-5").await;
    window.type_into(NOTE_FIELD, "Plums").await;
    window.click("Continue").await;
    window.see("The amount has to be a whole number, 1 or more, in digits only.").await;
    window.replace_in(AMOUNT_FIELD, "5").await;
    window.click("Continue").await;
    window.click("Back").await;
    window.click("Continue").await;
    window.see("Yes, pay").await;
    assert!(wallet(&ann).await.owed.is_empty());
    // The second click comes before the node has answered the first.
    window.click("Yes, pay").await;
    window.click("Yes, pay").await;
    window.see("You owe").await;
    let paid = bob.client.until(Request::Wallet, |it: &Wallet| !it.held.is_empty());
    window.meanwhile(async { _ = paid.await.unwrap() }).await;
    assert_eq!(wallet(&ann).await.owed[0].amount, 5);

    window.see_no("Your groups and private chats appear here.").await;
    window.press(Key::NextChat);
    window.see_no(coins::PROMISES).await;
    window.see("“Plums”").await;
    window.close().await;
}

#[tokio::test]
async fn an_offer_is_accepted_and_its_coins_are_redeemed() {
    let (mut window, ann, bob) = with_friend().await;
    let offer = Dealing::Offer { to: "Ann".into(), amount: 7, note: String::new() };
    bob.client.ask(Request::Deal(offer)).await.unwrap();
    window.click("Wallet").await;
    window.see("Waiting for you to accept").await;
    window.click("Accept").await;
    window.click("Yes, swap").await;
    window.see("You hold").await;

    window.click("Redeem").await;
    window.click("Bob’s coins (7)").await;
    window.click("Myself").await;
    window.type_into(AMOUNT_FIELD, "8").await;
    window.click("Continue").await;
    window.click("Yes, redeem").await;
    window.see("You have only 7 of Bob’s coins to spend.").await;
    window.replace_in(AMOUNT_FIELD, "7").await;
    window.click("Continue").await;
    window.click("Yes, redeem").await;
    window.see_no("You owe").await;
    let Wallet { held, owed, .. } = wallet(&ann).await;
    assert!(held.is_empty() && owed.is_empty());
    window.close().await;
}
