/* Radau IIA with three stages. Z_i is the state at node i, less the state at the step's start. */
#ifndef POLYDDE_RADAU_TABLEAU_H
#define POLYDDE_RADAU_TABLEAU_H

enum { RADAU_STAGES = 3 };

/* (4 - sqrt 6) / 10, (4 + sqrt 6) / 10, 1 */
static const double RADAU_NODES[RADAU_STAGES] = {0.1550510257216822, 0.6449489742783178, 1.0};

/* The collocation polynomial's coefficients of theta, theta^2 and theta^3, from Z. */
static const double RADAU_POWERS[RADAU_STAGES][RADAU_STAGES] = {
    {10.048809399827416, -1.382142733160749, 0.3333333333333333},
    {-25.62959144707664, 10.296258113743306, -2.6666666666666665},
    {15.580782047249224, -8.914115380582556, 3.3333333333333335}};

/* Its derivatives at the nodes, from Z: the inverse of the Runge-Kutta matrix. */
static const double RADAU_SLOPES[RADAU_STAGES][RADAU_STAGES] = {
    {3.224744871391589, 1.1678400846904056, -0.25319726474218085},
    {-3.5678400846904057, 0.775255128608411, 1.0531972647421808},
    {5.531972647421808, -7.531972647421808, 5.0}};

/* RADAU_SLOPES has one real eigenvalue and a complex pair. */
static const double RADAU_REAL = 3.637834252744496;
static const double RADAU_PAIR_RE = 2.6810828736277523;
static const double RADAU_PAIR_IM = 3.0504301992474105;

/* To and from its eigenbasis: the real coordinate, then the two parts of the complex one. */
static const double RADAU_TO_MODES[RADAU_STAGES][RADAU_STAGES] = {
    {4.178718591551905, 0.32768282076106237, 0.5233764454994495},
    {-2.0893592957759526, -0.16384141038053118, 0.23831177725027522},
    {-0.2514363174728934, 1.2859634749278026, -0.29801960241411246}};
static const double RADAU_FROM_MODES[RADAU_STAGES][RADAU_STAGES] = {
    {0.09443876248897524, -0.2825105900419084, -0.06005838821029485},
    {0.2502131229653333, 0.4082587045875999, 0.7658842255145238},
    {1.0, 2.0, 0.0}};

#endif
