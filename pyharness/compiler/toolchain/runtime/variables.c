/* Where an instance keeps its variables. */
#include "managed.h"

typedef struct { void *data; long long count, size; } Array;

/* Gives whether there was enough memory. */
EXPORT int pyharness_manage(ModelInstance *instance) {
    Managed *m = calloc(1, sizeof *m);
    if (!m || !(m->histories = calloc(instance->fmuData->modelData->nDelayExpressions + 1, sizeof(History))))
        return 0;
    m->instance = instance;
    instance->fmuData->simulationInfo->backupSolverData = m;
    return 1;
}

/* List its arrays, in the order of `Arrays` in runtime.py. A reset moves them. */
EXPORT void pyharness_arrays(ModelInstance *instance, Array *out) {
    const MODEL_DATA *model = instance->fmuData->modelData;
    const SIMULATION_DATA *now = instance->fmuData->localData[0];
    const SIMULATION_INFO *info = instance->fmuData->simulationInfo;
#define LIST_ARRAY(array, count) *out++ = (Array){array, count, sizeof *(array)}
    LIST_ARRAY(now->realVars, model->nVariablesReal);
    LIST_ARRAY(now->integerVars, model->nVariablesInteger);
    LIST_ARRAY(now->booleanVars, model->nVariablesBoolean);
    LIST_ARRAY(info->realVarsPre, model->nVariablesReal);
    LIST_ARRAY(info->integerVarsPre, model->nVariablesInteger);
    LIST_ARRAY(info->booleanVarsPre, model->nVariablesBoolean);
    LIST_ARRAY(info->relations, model->nRelations);
    LIST_ARRAY(info->relationsPre, model->nRelations);
    LIST_ARRAY(info->storedRelations, model->nRelations);
    LIST_ARRAY(info->mathEventsValuePre, model->nMathEvents);
    LIST_ARRAY(info->realParameter, model->nParametersReal);
    LIST_ARRAY(info->integerParameter, model->nParametersInteger);
    LIST_ARRAY(info->booleanParameter, model->nParametersBoolean);
    LIST_ARRAY(info->extObjs, model->nExtObjs);
}

/* The name of an element of the real, integer or Boolean variables (0 to 2) or parameters (3 to 5). */
EXPORT const char *pyharness_name(ModelInstance *instance, int array, int k) {
    const MODEL_DATA *model = instance->fmuData->modelData;
    switch (array) {
    case 0: return model->realVarsData[k].info.name;
    case 1: return model->integerVarsData[k].info.name;
    case 2: return model->booleanVarsData[k].info.name;
    case 3: return model->realParameterData[k].info.name;
    case 4: return model->integerParameterData[k].info.name;
    default: return model->booleanParameterData[k].info.name;
    }
}

void storePreValues(DATA *data);

/* omc moves pre() on at every evaluation, even at a trial step. A condition that a new parameter has
 * turned true would then never have an edge. So a discrete variable's pre() waits for an event. */
void pyharness_storePreValues(DATA *data) {
    const MODEL_DATA *model = data->modelData;
    if (!managed(data) || managed(data)->instance->state != model_state_me_continuous_time_mode) {
        storePreValues(data);
        return;
    }
    const size_t continuous = model->nVariablesReal - model->nDiscreteReal;
    memcpy(data->simulationInfo->realVarsPre, data->localData[0]->realVars, continuous * sizeof(modelica_real));
}

/* Ask for a copy of the reals after the first round of the next event; or with NULL, do not. */
EXPORT void pyharness_watch(ModelInstance *instance, double *out) {
    Managed *m = managed(instance->fmuData);
    if (instance->fmuData->callback == m->watching) instance->fmuData->callback = m->equations; /* it failed */
    m->first_round = out;
}

static int first_round(DATA *data, threadData_t *thread) {
    Managed *m = managed(data);
    data->callback = m->equations;
    const int status = data->callback->functionDAE(data, thread);
    memcpy(m->first_round, data->localData[0]->realVars, data->modelData->nVariablesReal * sizeof(modelica_real));
    m->first_round = NULL;
    return status;
}

void updateDiscreteSystem(DATA *data, threadData_t *thread);

/* omc runs all the rounds of an event in this one call, so FMI cannot show the first. */
void pyharness_updateDiscreteSystem(DATA *data, threadData_t *thread) {
    Managed *m = managed(data);
    if (m) tick_synchronous(data, thread, m);
    if (m && m->first_round) {
        m->equations = data->callback;
        memcpy(m->watching, m->equations, sizeof m->watching);
        m->watching->functionDAE = first_round;
        data->callback = m->watching;
    }
    updateDiscreteSystem(data, thread);
}
