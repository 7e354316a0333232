/* The FMI 3 calling interface, for FMUs that ship sources and expect the importer to supply it.
 * Function prefixes are ignored: each FMU becomes a shared library of its own. */
#ifndef FMUREACH_FMI3_H
#define FMUREACH_FMI3_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#define fmi3Version "3.0"
#define fmi3True true
#define fmi3False false
#define fmi3ClockActive true
#define fmi3ClockInactive false

#ifndef FMI3_Export
#ifdef _WIN32
#define FMI3_Export __declspec(dllexport)
#else
#define FMI3_Export __attribute__((visibility("default")))
#endif
#endif

#ifdef __cplusplus
extern "C" {
#endif

typedef void *fmi3Instance, *fmi3InstanceEnvironment, *fmi3FMUState;
typedef float fmi3Float32;
typedef double fmi3Float64;
typedef int8_t fmi3Int8;
typedef int16_t fmi3Int16;
typedef int32_t fmi3Int32;
typedef int64_t fmi3Int64;
typedef uint8_t fmi3UInt8, fmi3Byte;
typedef uint16_t fmi3UInt16;
typedef uint32_t fmi3UInt32, fmi3ValueReference;
typedef uint64_t fmi3UInt64;
typedef bool fmi3Boolean, fmi3Clock;
typedef char fmi3Char;
typedef const char *fmi3String;
typedef const uint8_t *fmi3Binary;

typedef enum { fmi3OK, fmi3Warning, fmi3Discard, fmi3Error, fmi3Fatal } fmi3Status;
typedef enum { fmi3Independent, fmi3Constant, fmi3Fixed, fmi3Tunable, fmi3Discrete, fmi3Dependent } fmi3DependencyKind;
typedef enum { fmi3IntervalNotYetKnown, fmi3IntervalUnchanged, fmi3IntervalChanged } fmi3IntervalQualifier;

typedef void (*fmi3LogMessageCallback)(void *, fmi3Status, const char *, const char *);
typedef void (*fmi3ClockUpdateCallback)(void *);
typedef void (*fmi3IntermediateUpdateCallback)(void *, double, bool, bool, bool, bool, bool *, double *);
typedef void (*fmi3LockPreemptionCallback)(void), (*fmi3UnlockPreemptionCallback)(void);

/* Each function has a type named after it. Most take the instance first and give a status, and
 * many of those go on with a list of variables. */
#define DECLARE(result, name, ...) \
    typedef result fmi3##name##TYPE(__VA_ARGS__); \
    FMI3_Export fmi3##name##TYPE fmi3##name;
#define CREATE(name, ...) DECLARE(void *, Instantiate##name, const char *, const char *, const char *, bool, bool, __VA_ARGS__)
#define ACTION(name) DECLARE(fmi3Status, name, void *)
#define METHOD(name, ...) DECLARE(fmi3Status, name, void *, __VA_ARGS__)
#define LISTED(name, ...) METHOD(name, const uint32_t *, size_t, __VA_ARGS__)
#define ACCESS(kind) LISTED(Get##kind, fmi3##kind *, size_t) LISTED(Set##kind, const fmi3##kind *, size_t)

DECLARE(const char *, GetVersion, void)
DECLARE(void, FreeInstance, void *)
CREATE(ModelExchange, void *, fmi3LogMessageCallback)
CREATE(CoSimulation, bool, bool, const uint32_t *, size_t, void *, fmi3LogMessageCallback, fmi3IntermediateUpdateCallback)
CREATE(ScheduledExecution, void *, fmi3LogMessageCallback, fmi3ClockUpdateCallback, fmi3LockPreemptionCallback,
       fmi3UnlockPreemptionCallback)
ACTION(ExitInitializationMode) ACTION(EnterEventMode) ACTION(Terminate) ACTION(Reset)
ACTION(EnterConfigurationMode) ACTION(ExitConfigurationMode) ACTION(EvaluateDiscreteStates)
ACTION(EnterContinuousTimeMode) ACTION(EnterStepMode)
ACCESS(Float32) ACCESS(Float64) ACCESS(Boolean) ACCESS(String)
ACCESS(Int8) ACCESS(Int16) ACCESS(Int32) ACCESS(Int64) ACCESS(UInt8) ACCESS(UInt16) ACCESS(UInt32) ACCESS(UInt64)
LISTED(GetBinary, size_t *, fmi3Binary *, size_t) LISTED(SetBinary, const size_t *, const fmi3Binary *, size_t)
LISTED(GetClock, bool *) LISTED(SetClock, const bool *)
LISTED(GetDirectionalDerivative, const uint32_t *, size_t, const double *, size_t, double *, size_t)
LISTED(GetAdjointDerivative, const uint32_t *, size_t, const double *, size_t, double *, size_t)
LISTED(GetOutputDerivatives, const int32_t *, double *, size_t)
LISTED(GetIntervalDecimal, double *, fmi3IntervalQualifier *) LISTED(SetIntervalDecimal, const double *)
LISTED(GetIntervalFraction, uint64_t *, uint64_t *, fmi3IntervalQualifier *)
LISTED(SetIntervalFraction, const uint64_t *, const uint64_t *)
LISTED(GetShiftDecimal, double *) LISTED(SetShiftDecimal, const double *)
LISTED(GetShiftFraction, uint64_t *, uint64_t *) LISTED(SetShiftFraction, const uint64_t *, const uint64_t *)
METHOD(SetDebugLogging, bool, size_t, const char *const *)
METHOD(EnterInitializationMode, bool, double, double, bool, double)
METHOD(GetNumberOfVariableDependencies, uint32_t, size_t *)
METHOD(GetVariableDependencies, uint32_t, size_t *, uint32_t *, size_t *, fmi3DependencyKind *, size_t)
METHOD(GetFMUState, void **) METHOD(SetFMUState, void *) METHOD(FreeFMUState, void **)
METHOD(SerializedFMUStateSize, void *, size_t *)
METHOD(SerializeFMUState, void *, uint8_t *, size_t)
METHOD(DeserializeFMUState, const uint8_t *, size_t, void **)
METHOD(UpdateDiscreteStates, bool *, bool *, bool *, bool *, bool *, double *)
METHOD(CompletedIntegratorStep, bool, bool *, bool *)
METHOD(SetTime, double)
METHOD(SetContinuousStates, const double *, size_t) METHOD(GetContinuousStates, double *, size_t)
METHOD(GetContinuousStateDerivatives, double *, size_t) METHOD(GetEventIndicators, double *, size_t)
METHOD(GetNominalsOfContinuousStates, double *, size_t)
METHOD(GetNumberOfEventIndicators, size_t *) METHOD(GetNumberOfContinuousStates, size_t *)
METHOD(DoStep, double, double, bool, bool *, bool *, bool *, double *)
METHOD(ActivateModelPartition, uint32_t, double)

#undef DECLARE
#undef CREATE
#undef ACTION
#undef METHOD
#undef LISTED
#undef ACCESS

#ifdef __cplusplus
}
#endif
#endif
