//! The traits that tie each request to the type of its reply, on both sides of the profile's
//! socket.

use std::fmt::Debug;
use std::marker::PhantomData;

use serde::{Deserialize, Serialize};

use super::request::{Command, Job, Question};
use super::{Error, Reply};

/// A request that a node accepts. Every struct in [`Request`](super::request) implements this.
///
/// ```
/// # use cordial::api::{Client, Error, Request, Status};
/// async fn status(client: &Client) -> Result<Status, Error> {
///     client.ask(Request::Status).await
/// }
/// ```
///
/// Expecting another type of reply is an error at compile time:
///
/// ```compile_fail,E0271
/// # use cordial::api::{Client, Error, Request, Status};
/// async fn status(client: &Client) -> Result<Status, Error> {
///     client.ask(Request::Chats).await
/// }
/// ```
pub trait Ask: Into<Sent> + Clone + Debug + Send + 'static {
    /// The type of the node's reply.
    type Reply: Answered;

    /// Erases the request's type, so that it can be stored with other requests that have the same
    /// type of reply.
    fn any(self) -> AnyRequest<Self::Reply> {
        AnyRequest(Box::new(self.into()), PhantomData)
    }
}

/// A type that is the reply to some request.
pub trait Answered:
    Into<Reply> + TryFrom<Reply, Error = Error> + Clone + Debug + Send + 'static
{
}

/// Any request that is answered with a `T`. [`Ask::any`] makes one.
#[derive(Clone, Debug, PartialEq)]
pub struct AnyRequest<T>(Box<Sent>, PhantomData<T>);

impl<T: Answered> Ask for AnyRequest<T> {
    type Reply = T;
}

impl<T> From<AnyRequest<T>> for Sent {
    fn from(request: AnyRequest<T>) -> Self {
        *request.0
    }
}

/// A request on its way to a node. The variant says which part of the node handles it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Sent {
    /// A request that changes nothing, and so need not wait for the disk.
    Question(Question),
    /// A request that the engine carries out.
    Command(Command),
    /// A slow request, which runs outside the engine's thread.
    Job(Job),
}

/// The node's side of [`Ask`]. A handler that is called through it can return only the type of
/// reply that its request names.
pub(crate) trait Answer: Ask {
    fn answer(self, with: impl FnOnce(Self) -> Result<Self::Reply, Error>) -> Result<Reply, Error> {
        with(self).map(Into::into)
    }

    async fn answer_async<F: Future<Output = Result<Self::Reply, Error>>>(
        self,
        with: impl FnOnce(Self) -> F,
    ) -> Result<Reply, Error> {
        with(self).await.map(Into::into)
    }
}

impl<R: Ask> Answer for R {}

/// Declares a struct for each `Request -> Reply`, and an enum that holds any one of them.
macro_rules! requests {
    ($sort:ident: $($(#[$doc:meta])* $name:ident $(($held:ty))? $({$($fields:tt)*})? -> $reply:ty;)*) => {
        #[doc(hidden)]
        #[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
        #[serde(rename_all = "kebab-case")]
        pub enum $sort {
            $($name($name),)*
        }

        $(
            requests! {
                @struct
                $(#[$doc])*
                #[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
                $name $(($held))? $({$($fields)*})?
            }

            impl From<$name> for crate::calls::Sent {
                fn from(request: $name) -> Self {
                    Self::$sort($sort::$name(request))
                }
            }

            impl crate::calls::Ask for $name {
                type Reply = $reply;
            }
        )*
    };
    (@struct $(#[$attribute:meta])* $name:ident $(($held:ty))?) => {
        $(#[$attribute])*
        pub struct $name $((pub $held))?;
    };
    (@struct $(#[$attribute:meta])* $name:ident {$($(#[$doc:meta])* $field:ident: $type:ty,)*}) => {
        $(#[$attribute])*
        pub struct $name {
            $($(#[$doc])* pub $field: $type,)*
        }
    };
}

pub(super) use requests;
