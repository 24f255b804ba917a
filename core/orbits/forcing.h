/* How a model depends on time, judged at a sample of times beside its initial state. */
#ifndef POLYDDE_ORBITS_FORCING_H
#define POLYDDE_ORBITS_FORCING_H

#include "orbits/equation.h"

pdd_status pdd_forcing_detect(const pdd_equation *equation, bool *forced);

/* Moves *period to the one within a thousandth of it after which the model repeats.
 * PDD_UNSUPPORTED if there is none. *sharp says whether the samples would show an error in it, as
 * they do unless the forcing is piecewise constant. */
pdd_status pdd_forcing_fit(const pdd_equation *equation, double *period, bool *sharp);

#endif
