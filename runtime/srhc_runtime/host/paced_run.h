/* A controller in the fixed-rate loop, on any I/O, with a record of each period. */
#ifndef PACED_RUN_H
#define PACED_RUN_H

#include <pthread.h>

#include "controller_api.h"
#include "fixed_rate.h"
#include "simulation.h"

#ifdef __cplusplus
extern "C" {
#endif

/* `read` and `write` return 0, or anything else to end the run. */
typedef struct {
    int (*read)(void *context, uint64_t period, double *y);
    int (*write)(void *context, uint64_t period, const double *u);
    void (*skip)(void *context, uint64_t period, const double *held); /* optional */
    void *context;
    int free_running; /* the plant moves on in a skipped period, so the estimate must too */
} paced_io;

/* Period k is in row k % rows. */
typedef struct {
    size_t rows;
    double *outputs, *estimates, *inputs, *latency, *compute, *response;
    uint32_t *statuses;
    uint8_t *missed;
} paced_record;

typedef struct {
    const controller_api *api;
    void *controller;
    uint32_t *status;
    pthread_mutex_t *mutex; /* held while the controller is in use, and never during I/O */
    double *y;              /* room for one measurement */
    fixed_rate loop;
    paced_record record;

    uint64_t recorded;
    double seconds, worst_compute, worst_response;
    int real_time;
} paced_run;

/* Runs the loop to its end on the calling thread, at real-time priority if that is allowed. */
void run_paced(paced_run *run, const paced_io *io);

/* A linear plant that moves on by one step each period, whether or not the controller kept up.
 * `given` and `states` have a row for each period of the run. */
typedef struct {
    paced_run *run;
    linear_plant plant;
    scenario given;
    double *states;
} simulated_world;

paced_io simulated_io(simulated_world *world);

#ifdef __cplusplus
}
#endif

#endif
