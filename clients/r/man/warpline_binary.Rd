\name{warpline_binary}
\alias{warpline_binary}
\title{Find the warpline Program}
\description{
  Takes \code{options(warpline.binary)} or \env{WARPLINE_BINARY}, and otherwise looks on
  \env{PATH} and where Go installs programs.
}
\usage{warpline_binary()}
\value{The program's path. If there is none, the error says how to install it.}
