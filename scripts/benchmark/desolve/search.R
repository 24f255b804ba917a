# Finds deSolve's fastest setting for each problem and target error.
# Usage: Rscript search.R MODELS.so OUT.tsv PROBLEM REFERENCE.csv TARGET...
# Writes every trial; `target` is set on the winners, which are timed as polydde is.
library(deSolve)
arguments <- commandArgs(trailingOnly = TRUE)
dyn.load(arguments[1])
invisible(.C("connect_desolve"))
reference <- read.csv(arguments[4])
targets <- as.numeric(arguments[-(1:4)])

sir <- function(a, b) {
  least <- a / b
  # 30 (tau - least)^2 (1 - tau)^2 / width^5, in powers of tau.
  total <- 1 + least
  density <- c(least^2, -2 * least * total, total^2 + 2 * least, -2 * total, 1) * 30 / (1 - least)^5
  list(func = "sir", initfunc = "sir_init", parms = c(least, b, density),
       y = c(0.99, 0.01, 0, 0.01 * (1 - least^(1:5)) / 1:5),
       finish = 1000, unit = b, lag = least, atol_ratios = c(1, 1e-3))
}

problem <- switch(arguments[3],
  "SIR i" = sir(30, 150),
  "SIR ii" = sir(150, 250),
  "Mackey-Glass" = list(func = "mackey_glass", y = 1.2, finish = 500, unit = 1, lag = 17,
                        atol_ratios = c(1, 1e-3)),
  "Oregonator" = list(func = "oregonator", y = c(1e-10, 1e-5), finish = 100.5, unit = 1,
                      lag = 0.15, atol_ratios = c(1e-9, 1e-11)))
times <- seq(0, problem$finish, length.out = 1001) / problem$unit

integrate_at <- function(setting) {
  dede(problem$y, times, problem$func, problem$parms, method = setting$method,
       control = list(mxhist = 1e4, interpol = setting$interpol),
       dllname = "models", initfunc = problem$initfunc, hmax = problem$lag, maxsteps = 1e5,
       rtol = setting$rtol, atol = setting$rtol * setting$atol_ratio)
}

true_error <- function(result) {
  if (is.null(result) || nrow(result) != length(times)) return(Inf)
  rows <- round(reference$t / problem$finish * 1000) + 1
  gaps <- sapply(2:ncol(reference), function(state) {
    max(abs(result[rows, state] - reference[[state]])) / max(abs(reference[[state]]))
  })
  if (all(is.finite(gaps))) max(gaps) else Inf
}

clock <- function() .C("cpu_seconds", 0)[[1]]

# The mean CPU time of a solve, in a batch that lasts `duration`.
batch_seconds <- function(setting, duration) {
  start <- clock()
  count <- 0
  while (count == 0 || clock() - start < duration) {
    integrate_at(setting)
    count <- count + 1
  }
  (clock() - start) / count
}

best_seconds <- function(setting, batches, duration) {
  min(replicate(batches, batch_seconds(setting, duration)))
}

# The worst error at each tolerance and the next two tighter: one may be small by luck.
assured <- function(errors) {
  pmax(errors, c(errors[-1], 0), c(errors, 0, 0)[-(1:2)])
}

# Tightens rtol by quarter decades until every target is met or the solves get hopelessly slow.
climb <- function(setting) {
  trials <- NULL
  for (rtol in 10^seq(-4, -15, by = -0.25)) {
    setting$rtol <- rtol
    start <- clock()
    result <- tryCatch(integrate_at(setting), error = function(e) NULL, warning = function(w) NULL)
    seconds <- clock() - start
    error <- true_error(result)
    if (is.finite(error)) {
      seconds <- min(seconds, batch_seconds(setting, 0))
      trials <- rbind(trials, data.frame(setting, error, seconds, target = 0))
    }
    if (sum(tail(trials$error, 3) <= min(targets)) == 3 || seconds > 0.1) break
  }
  if (!is.null(trials)) trials$assured <- assured(trials$error)
  trials
}

winner <- function(trials, target) {
  reaching <- trials[trials$assured <= target, ]
  if (nrow(reaching) == 0) return(NULL)
  finalists <- head(reaching[order(reaching$seconds), ], 5)
  finalists$seconds <- sapply(seq_len(nrow(finalists)), function(row) {
    best_seconds(as.list(finalists[row, ]), 25, 0.02)
  })
  finalists$target <- target
  finalists[which.min(finalists$seconds), ]
}

settings <- expand.grid(method = c("lsoda", "adams", "bdf", "vode", "radau"), interpol = 1:2,
                        atol_ratio = problem$atol_ratios, stringsAsFactors = FALSE)
trials <- do.call(rbind, lapply(seq_len(nrow(settings)), function(i) climb(as.list(settings[i, ]))))
winners <- do.call(rbind, lapply(targets, winner, trials = trials))
write.table(rbind(trials, winners), arguments[2], sep = "\t", quote = FALSE, row.names = FALSE)
