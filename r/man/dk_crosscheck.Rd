\name{dk_crosscheck}
\alias{dk_crosscheck}
\alias{dk_compare}
\title{Check an Index}
\description{
\code{dk_crosscheck} refits an index in R alone, with the packages lme4, emmeans, pbkrtest and MASS.
\code{dk_compare} holds it against a published table.
}
\usage{
dk_crosscheck(x)

dk_compare(x, table, rtol = 0, scaled = FALSE)
}
\arguments{
\item{x}{A result of \code{\link{dk_index}}.}
\item{table}{A data frame, or the path of a table as it was printed. Numbers in R have no trailing
  zeros, so give a path or text columns to compare to the printed digit.}
\item{rtol}{The relative difference allowed beyond rounding.}
\item{scaled}{Whether to scale both series to their common years first.}
}
\value{
A data frame with \code{print}, \code{summary} and \code{plot} methods: one row for each stage, or for each
figure compared. The verdict is \code{attr(x, "agrees")} or \code{attr(x, "matches")}.
}
\examples{
\dontrun{
dk_crosscheck(fit)
dk_compare(fit, "published.csv", scaled = TRUE)
}
}
