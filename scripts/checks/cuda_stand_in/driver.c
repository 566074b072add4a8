// Stands in for libcuda.so. It describes two GPUs, runs nothing, and writes down what it is asked.
// It is a test tool: whatever is read back from it is zeros. It records graphs, and refuses anything
// but a launch while it does.
//
//   STAND_IN_FOLDER   receives `calls`, a line for each call of interest, and each kernel as HASH.ptx
//   STAND_IN_SM       70, 80 or 90, for a V100, an A100 or an H100
//   STAND_IN_VERSION  the CUDA version that it claims, such as 11040
//   STAND_IN_BUSY     the number of a GPU that cannot be opened
//   STAND_IN_MEMORY   the bytes that can be allocated
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { SUCCESS = 0, OUT_OF_MEMORY = 2, DEVICE_UNAVAILABLE = 46, NOT_WHILE_RECORDING = 900 };

typedef unsigned long long Address;
typedef struct { size_t launches; } Event;
typedef struct { size_t x, y; int type; void *host; Address device; void *array; size_t pitch; } Side;
typedef struct { Side from, to; size_t width, height; } Copy;
typedef struct { size_t len; char **kernels; } Graph;

static FILE *calls;
static Graph *recording;
static atomic_size_t launches, allocated, handles = 1;
static _Thread_local void *current;

static long long setting(const char *name, long long otherwise) {
    return getenv(name) ? atoll(getenv(name)) : otherwise;
}

static FILE *create(const char *name) {
    char path[4096];
    snprintf(path, sizeof path, "%s/%s", getenv("STAND_IN_FOLDER"), name);
    return fopen(path, "w");
}

__attribute__((constructor)) static void start(void) {
    calls = create("calls");
    setvbuf(calls, NULL, _IOLBF, 0);
}

// FNV-1a.
static Address hash(const unsigned char *bytes, size_t len) {
    Address sum = 0xcbf29ce484222325;
    while (len--) sum = (sum ^ *bytes++) * 0x100000001b3;
    return sum;
}

static int note(const char *call) { fprintf(calls, "%s\n", call); return SUCCESS; }
static int refuse(const char *what) { fprintf(calls, "refused %s\n", what); return NOT_WHILE_RECORDING; }
static int wait(const char *kind) { return recording ? refuse("wait") : note(kind); }
static int handle(void **out) { *out = (void *)handles++; return SUCCESS; }

// Devices

typedef struct { const char *name; int major, multiprocessors, shared_memory; } Card;

static Card card(void) {
    switch (setting("STAND_IN_SM", 70)) {
        case 80: return (Card){"NVIDIA A100-SXM4-40GB", 8, 108, 166912};
        case 90: return (Card){"NVIDIA H100 80GB HBM3", 9, 132, 232448};
        default: return (Card){"Tesla V100-SXM2-16GB", 7, 80, 98304};
    }
}

int cuInit(unsigned flags) { return SUCCESS; }
int cuDriverGetVersion(int *out) { *out = setting("STAND_IN_VERSION", 12020); return SUCCESS; }
int cuDeviceGetCount(int *out) { *out = 2; return SUCCESS; }
int cuDeviceGet(int *out, int index) { *out = index; return SUCCESS; }
int cuDeviceGetName(char *out, int len, int device) { snprintf(out, len, "%s", card().name); return SUCCESS; }
int cuDeviceGetPCIBusId(char *out, int len, int device) { snprintf(out, len, "0000:0%d:00.0", device); return SUCCESS; }
int cuDeviceTotalMem_v2(size_t *out, int device) { *out = 16ULL << 30; return SUCCESS; }
int cuGetErrorName(int code, const char **out) { *out = code == OUT_OF_MEMORY ? "CUDA_ERROR_OUT_OF_MEMORY" : "CUDA_ERROR"; return SUCCESS; }
int cuGetErrorString(int code, const char **out) { *out = code == OUT_OF_MEMORY ? "out of memory" : "error"; return SUCCESS; }

int cuDeviceGetAttribute(int *out, int attribute, int device) {
    const int values[128] = {
        [1] = 1024, [2] = 1024, [3] = 1024, [4] = 64,  // threads of a block: in all, x, y, z
        [5] = 2147483647, [6] = 65535, [7] = 65535,    // blocks of a grid
        [8] = 49152, [97] = card().shared_memory,      // shared memory of a block, and on request
        [10] = 32,                                     // warp
        [16] = card().multiprocessors,
        [75] = card().major, [76] = 0,                 // compute capability
        [115] = 1,                                     // memory pools
    };
    *out = attribute < 128 ? values[attribute] : 0;
    return SUCCESS;
}

int cuDevicePrimaryCtxRetain(void **out, int device) {
    fprintf(calls, "open %d\n", device);
    *out = (void *)(intptr_t)(device + 1);
    return device == setting("STAND_IN_BUSY", -1) ? DEVICE_UNAVAILABLE : SUCCESS;
}
int cuDevicePrimaryCtxRelease_v2(int device) { return SUCCESS; }
int cuCtxSetCurrent(void *context) { current = context; return SUCCESS; }
int cuCtxGetCurrent(void **out) { *out = current; return SUCCESS; }
int cuCtxGetStreamPriorityRange(int *least, int *most) { *least = 0, *most = -5; return SUCCESS; }

// Streams and events. Every kernel seems to take a millisecond.

int cuStreamCreate(void **out, unsigned flags) { note("stream"); return handle(out); }
int cuStreamCreateWithPriority(void **out, unsigned flags, int priority) { return cuStreamCreate(out, flags); }
int cuStreamDestroy_v2(void *stream) { return SUCCESS; }
int cuStreamWaitEvent(void *stream, Event *event, unsigned flags) { return recording ? refuse("event") : SUCCESS; }
int cuStreamSynchronize(void *stream) { return wait("wait"); }
int cuCtxSynchronize(void) { return wait("wait"); }
// CubeCL frees its copies of uploads behind an old event, which leaves the GPU all later work.
int cuEventSynchronize(Event *event) { return wait(event->launches < launches ? "fence" : "wait"); }
int cuEventCreate(Event **out, unsigned flags) { *out = calloc(1, sizeof(Event)); return SUCCESS; }
int cuEventDestroy_v2(Event *event) { free(event); return SUCCESS; }
int cuEventRecord(Event *event, void *stream) { event->launches = launches; return SUCCESS; }
int cuEventQuery(Event *event) { return SUCCESS; }
// Like a driver before CUDA 12.8, it has no cuEventElapsedTime_v2.
int cuEventElapsedTime(float *out, Event *from, Event *to) { *out = to->launches - from->launches + 0.01f; return SUCCESS; }

// Memory. An address carries the size of its allocation in its high bits, in KiB.

int cuMemAlloc_v2(Address *out, size_t len) {
    if (recording) return refuse("allocation");
    size_t kib = (len + 1023) / 1024;
    if ((long long)(allocated + kib * 1024) > setting("STAND_IN_MEMORY", 16LL << 30)) return OUT_OF_MEMORY;
    allocated += kib * 1024;
    *out = (Address)kib << 40 | (handles++ & 0x3f) << 34;
    return SUCCESS;
}
int cuMemFree_v2(Address address) {
    if (recording) return refuse("allocation");
    allocated -= (address >> 40) * 1024;
    return SUCCESS;
}
int cuMemAllocAsync(Address *out, size_t len, void *stream) { return cuMemAlloc_v2(out, len); }
int cuMemFreeAsync(Address address, void *stream) { return cuMemFree_v2(address); }
int cuMemAllocHost_v2(void **out, size_t len) { *out = calloc(len, 1); return recording ? refuse("allocation") : SUCCESS; }
int cuMemFreeHost(void *memory) { free(memory); return SUCCESS; }
int cuMemcpyDtoDAsync_v2(Address to, Address from, size_t len, void *stream) { return SUCCESS; }
int cuMemcpyDtoHAsync_v2(void *to, Address from, size_t len, void *stream) { memset(to, 0, len); return recording ? refuse("read") : SUCCESS; }

int cuMemcpyHtoDAsync_v2(Address to, const void *from, size_t len, void *stream) {
    if (recording) return refuse("upload");
    fprintf(calls, "upload %zu %016llx\n", len, hash(from, len));
    return SUCCESS;
}

int cuMemcpy2DAsync_v2(const Copy *copy, void *stream) {
    if (copy->from.host) return cuMemcpyHtoDAsync_v2(0, copy->from.host, copy->width * copy->height, stream);
    if (recording) return refuse("read");
    for (size_t row = 0; copy->to.host && row < copy->height; row++)
        memset((char *)copy->to.host + row * copy->to.pitch, 0, copy->width);
    return SUCCESS;
}

// Kernels

int cuModuleLoadData(void **out, const char *ptx) {
    char name[32];
    snprintf(name, sizeof name, "%016llx.ptx", hash((const unsigned char *)ptx, strlen(ptx)));
    FILE *file = create(name);
    fputs(ptx, file);
    fclose(file);
    note("load");
    return handle(out);
}
int cuModuleUnload(void *module) { return SUCCESS; }
int cuModuleGetFunction(char **out, void *module, const char *name) { *out = strdup(name); return SUCCESS; }
int cuFuncSetAttribute(char *function, int attribute, int value) { return SUCCESS; }

int cuLaunchKernel(char *function) {
    if (recording) {
        recording->kernels = realloc(recording->kernels, ++recording->len * sizeof(char *));
        recording->kernels[recording->len - 1] = function;
        return SUCCESS;
    }
    launches++;
    fprintf(calls, "launch %s\n", function);
    return SUCCESS;
}

// Graphs. They are never freed, so a graph and its executable can be the same.

int cuStreamBeginCapture_v2(void *stream, int mode) { recording = calloc(1, sizeof(Graph)); return note("record"); }
int cuStreamEndCapture(void *stream, Graph **out) { *out = recording, recording = NULL; return SUCCESS; }
int cuGraphGetNodes(Graph *graph, void **nodes, size_t *count) { *count = 0; return SUCCESS; }
int cuGraphInstantiateWithFlags(Graph **out, Graph *graph, unsigned long long flags) { *out = graph; return SUCCESS; }
int cuGraphUpload(Graph *graph, void *stream) { return SUCCESS; }
int cuGraphDestroy(Graph *graph) { return SUCCESS; }
int cuGraphExecDestroy(Graph *graph) { return SUCCESS; }

int cuGraphLaunch(Graph *graph, void *stream) {
    note("replay");
    launches += graph->len;
    for (size_t at = 0; at < graph->len; at++) fprintf(calls, "launch %s replayed\n", graph->kernels[at]);
    return SUCCESS;
}
