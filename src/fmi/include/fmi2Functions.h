/* The FMI 2 calling interface, for FMUs that ship sources and expect the importer to supply it.
 * Function prefixes are ignored: each FMU becomes a shared library of its own. */
#ifndef FMUREACH_FMI2_H
#define FMUREACH_FMI2_H

#include <stddef.h>
#include <stdlib.h>

#define fmi2Version "2.0"
#define fmi2TypesPlatform "default"
#define fmi2True 1
#define fmi2False 0

#ifndef FMI2_Export
#ifdef _WIN32
#define FMI2_Export __declspec(dllexport)
#else
#define FMI2_Export __attribute__((visibility("default")))
#endif
#endif

#ifdef __cplusplus
extern "C" {
#endif

typedef void *fmi2Component, *fmi2ComponentEnvironment, *fmi2FMUstate;
typedef unsigned fmi2ValueReference;
typedef double fmi2Real;
typedef int fmi2Integer, fmi2Boolean;
typedef char fmi2Char, fmi2Byte;
typedef const char *fmi2String;

typedef enum { fmi2OK, fmi2Warning, fmi2Discard, fmi2Error, fmi2Fatal, fmi2Pending } fmi2Status;
typedef enum { fmi2ModelExchange, fmi2CoSimulation } fmi2Type;
typedef enum { fmi2DoStepStatus, fmi2PendingStatus, fmi2LastSuccessfulTime, fmi2Terminated } fmi2StatusKind;

typedef void (*fmi2CallbackLogger)(void *, const char *, fmi2Status, const char *, const char *, ...);
typedef void *(*fmi2CallbackAllocateMemory)(size_t, size_t);
typedef void (*fmi2CallbackFreeMemory)(void *);
typedef void (*fmi2StepFinished)(void *, fmi2Status);

typedef struct {
    fmi2CallbackLogger logger;
    fmi2CallbackAllocateMemory allocateMemory;
    fmi2CallbackFreeMemory freeMemory;
    fmi2StepFinished stepFinished;
    void *componentEnvironment;
} fmi2CallbackFunctions;

typedef struct {
    int newDiscreteStatesNeeded, terminateSimulation, nominalsOfContinuousStatesChanged,
        valuesOfContinuousStatesChanged, nextEventTimeDefined;
    double nextEventTime;
} fmi2EventInfo;

/* Each function has a type named after it. Most take the instance first and give a status. */
#define DECLARE(result, name, ...) \
    typedef result fmi2##name##TYPE(__VA_ARGS__); \
    FMI2_Export fmi2##name##TYPE fmi2##name;
#define ACTION(name) DECLARE(fmi2Status, name, void *)
#define METHOD(name, ...) DECLARE(fmi2Status, name, void *, __VA_ARGS__)
#define ACCESS(kind) \
    METHOD(Get##kind, const unsigned *, size_t, fmi2##kind *) \
    METHOD(Set##kind, const unsigned *, size_t, const fmi2##kind *) \
    METHOD(Get##kind##Status, fmi2StatusKind, fmi2##kind *)

DECLARE(const char *, GetTypesPlatform, void)
DECLARE(const char *, GetVersion, void)
DECLARE(void *, Instantiate, const char *, fmi2Type, const char *, const char *, const fmi2CallbackFunctions *, int, int)
DECLARE(void, FreeInstance, void *)
ACTION(EnterInitializationMode) ACTION(ExitInitializationMode) ACTION(Terminate) ACTION(Reset)
ACTION(EnterEventMode) ACTION(EnterContinuousTimeMode) ACTION(CancelStep)
ACCESS(Real) ACCESS(Integer) ACCESS(Boolean) ACCESS(String)
METHOD(SetDebugLogging, int, size_t, const char *const *)
METHOD(SetupExperiment, int, double, double, int, double)
METHOD(GetFMUstate, void **) METHOD(SetFMUstate, void *) METHOD(FreeFMUstate, void **)
METHOD(SerializedFMUstateSize, void *, size_t *)
METHOD(SerializeFMUstate, void *, char *, size_t)
METHOD(DeSerializeFMUstate, const char *, size_t, void **)
METHOD(GetDirectionalDerivative, const unsigned *, size_t, const unsigned *, size_t, const double *, double *)
METHOD(NewDiscreteStates, fmi2EventInfo *)
METHOD(CompletedIntegratorStep, int, int *, int *)
METHOD(SetTime, double)
METHOD(SetContinuousStates, const double *, size_t) METHOD(GetContinuousStates, double *, size_t)
METHOD(GetDerivatives, double *, size_t) METHOD(GetEventIndicators, double *, size_t)
METHOD(GetNominalsOfContinuousStates, double *, size_t)
METHOD(SetRealInputDerivatives, const unsigned *, size_t, const int *, const double *)
METHOD(GetRealOutputDerivatives, const unsigned *, size_t, const int *, double *)
METHOD(DoStep, double, double, int)
METHOD(GetStatus, fmi2StatusKind, fmi2Status *)

#undef DECLARE
#undef ACTION
#undef METHOD
#undef ACCESS

#ifdef __cplusplus
}
#endif
#endif
