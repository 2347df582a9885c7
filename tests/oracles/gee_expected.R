# Writes gee_expected.json. Run it in this folder: Rscript gee_expected.R
#
# geepack has no local odds ratios. So it is given the indicators of Y <= j, with the fixed
# correlations that the odds ratios imply, and is refitted until those stop changing.
library(geepack)
d <- read.csv("sim_panel.csv")
long <- merge(d, data.frame(cut = 1:3))
long <- long[order(long$id, long$visit, long$cut), ]

wide <- lapply(split(d, d$visit), function(v) factor(v$y[match(unique(d$id), v$id)], 1:4))
cells <- do.call(rbind, combn(3, 2, simplify = FALSE, function(v) {
  data.frame(pair = sum(v) - 2, table(a = wide[[v[1]]], b = wide[[v[2]]]))
}))
cells$uv <- as.integer(cells$a) * as.integer(cells$b)
log_odds <- function(term) {
  fit <- glm(reformulate(c("factor(pair) * (a + b)", term), "Freq"), poisson, cells)
  rep_len(coef(fit)[grep("uv", names(coef(fit)))], 3)
}

correlations <- function(rows, odds) {
  below <- matrix(rows$mean, 3)
  visit <- unique(rows$visit)
  block <- function(s, t) {
    if (s == t) return(outer(below[, s], below[, s], pmin))
    joint <- loglin(
      outer(diff(c(0, below[, s], 1)), diff(c(0, below[, t], 1))), list(1, 2), fit = TRUE,
      start = exp(odds[visit[s] + visit[t] - 2] * outer(1:4, 1:4)), eps = 1e-13, iter = 1000,
      print = FALSE
    )$fit
    t(apply(apply(joint, 2, cumsum), 1, cumsum))[1:3, 1:3]
  }
  each <- seq_along(visit)
  both <- do.call(rbind, lapply(each, function(s) do.call(cbind, lapply(each, block, s = s))))
  r <- cov2cor(both - outer(rows$mean, rows$mean))
  r[lower.tri(r)]
}

solved <- function(odds, link) {
  long$mean <- long$cut / 4
  for (round in 1:20) {
    zcor <- unlist(lapply(split(long, long$id), correlations, odds))
    fit <- geeglm(
      as.integer(y <= cut) ~ 0 + factor(cut) + I(-x), binomial(link), long, id = id,
      corstr = "fixed", zcor = zcor, scale.fix = TRUE, control = geese.control(1e-10)
    )
    long$mean <- c(fitted(fit))
  }
  values <- list(log_odds = odds, params = coef(fit), se = sqrt(diag(vcov(fit))))
  numbers <- sapply(values, function(v) toString(sprintf("%.10g", v)))
  paste0('  "', names(values), '": [', numbers, "]", collapse = ",\n")
}

fits <- c(
  "independence logit" = solved(rep(0, 3), "logit"),
  "uniform logit" = solved(log_odds("uv"), "logit"),
  "uniform probit" = solved(log_odds("uv"), "probit"),
  "category_exchangeable logit" = solved(log_odds("factor(pair):uv"), "logit")
)
body <- paste0(' "', names(fits), '": {\n', fits, "\n }", collapse = ",\n")
writeLines(c("{", body, "}"), "gee_expected.json")
