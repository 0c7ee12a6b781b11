// What the page reads from a dump. docs/statistics.md describes the format.

interface DumpRange { Offset?: number; Type: string; Size: number; Name?: string }
interface DumpBlock { TotalBytes: number; UnusedBytes: number; Allocations: number; Suballocations?: DumpRange[] }
interface DumpPool { Name?: string; Blocks?: Record<string, DumpBlock>; DedicatedAllocations?: DumpRange[] }
interface DumpStats { BlockCount: number; BlockBytes: number; AllocationCount: number; AllocationBytes: number }
interface DumpHeap { Flags?: string[]; Size?: number; Budget: { BudgetBytes?: number }; Stats: DumpStats }

interface LayerFigures { PeakLiveBytes: number; PeakHeldBytes: number }

interface LayerCounts extends LayerFigures {
    AllocationsRequested: number;
    AllocationsPooled: number;
    AllocationsFailed: number;
    AllocationsSpilled?: number;
    SpilledBytes?: number;
    DriverAllocations: number;
    Untouched: Record<string, number>;
}

interface LayerHeap extends LayerFigures { Heap: number; LimitBytes?: number }
interface LayerTimeline { IntervalMilliseconds: number; Heaps: { Heap: number; LiveBytes: number[]; HeldBytes: number[] }[] }

interface LayerFailure {
    Number: number;
    Milliseconds: number;
    Cause: string;
    Size: number;
    MemoryType: number;
    Heap: number;
    LiveAllocations: number;
    LiveBytes: number;
    HeldBytes: number;
    ProcessHeldBytes?: number;
    LimitBytes?: number;
    VramLimitBytes?: number;
    VramHeldBytes?: number;
    AllocationsAfter: number;
}

interface LayerFailures { Count: number; Survived: number; Causes: Record<string, number>; List: LayerFailure[] }

interface LayerExtras {
    Version: string;
    Program: { Name?: string; Executable: string; ProcessId: number };
    Settings?: { limit_mode?: string; overflow_to_host: string; auto_defragment: string };
    Process: LayerCounts & { Devices: number };
    Device: {
        Number: number; State: string; Milliseconds: number; SavedMilliseconds?: number; VramLimitBytes?: number;
        Total: LayerCounts; Heaps: LayerHeap[];
    };
    Map: { Moment: string; Milliseconds: number; Failure?: number };
    Failures?: LayerFailures;
    Ending?: { Kind: string; Status?: number; Signal?: string; LikelySignal?: string };
    Others?: Dump[];
    Timeline?: LayerTimeline;
    Leaks?: { Allocations: number; Bytes: number; Largest: (DumpRange & { MemoryType: number })[] };
    Defragmentation?: {
        MovedAllocations: number;
        MovedBytes: number;
        ReleasedBytes: number;
        Pinned: Record<string, { Allocations: number; Bytes: number }>;
    };
}

interface Dump {
    General: { API: string; GPU: string; VmaLayer?: LayerExtras };
    Total: DumpStats;
    MemoryInfo: Record<string, DumpHeap>;
    DefaultPools?: Record<string, DumpPool>;
    CustomPools?: Record<string, DumpPool[]>;
}
