// What the page reads from a dump. docs/statistics.md describes the format.

interface DumpRange { Offset?: number; Type?: string; Size: number; Name?: string; CustomData?: string }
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

interface ResourceGroup {
    Name?: string;
    Merged?: number;
    Kind: string;
    Format?: string;
    Stack?: number;
    Count: number;
    Bytes: number;
    FreedBytes?: number;
    MapCount: number;
    MapBytes: number;
    History?: number[];
    Growth?: {
        FromMilliseconds: number; ToMilliseconds: number; Count: number; Bytes: number; BytesPerSecond: number; BytesPerFrame?: number;
    };
}

interface ResourceDescription {
    Type: string;
    Size: number;
    Usage: string;
    Width?: number;
    Height?: number;
    Depth?: number;
    MipLevels?: number;
    Layers?: number;
    Samples?: number;
    Sparse?: number;
    Estimate?: number;
}

type Columns<Name extends string> = Record<Name, number[]>;

interface ResourceMap {
    Names: string[];
    Descriptions: ResourceDescription[];
    Live: Columns<"Name" | "Group" | "Description" | "Milliseconds" | "Frame">;
    Allocations: Columns<"Name" | "Group" | "Stack" | "MemoryType" | "Size" | "UsedBytes" | "Milliseconds" | "Frame">;
    Binds: Columns<"Resource" | "Allocation" | "Offset" | "Size">;
    Destroyed: Columns<"Resource" | "Milliseconds" | "Frame">;
}

interface ResourceTimeline { IntervalMilliseconds: number; Frames: number[]; Kinds: Record<string, number[]> }

interface LayerResources {
    Total: { Made: number; Frames: number };
    Groups: ResourceGroup[];
    Growing: number[];
    Timeline?: ResourceTimeline;
    Map?: ResourceMap;
    Stacks: number[][];
    Frames: { Module?: number; Offset: number; Function?: string; File?: string; Line?: number; Inlined?: number }[];
    Modules: { Path: string }[];
}

interface LayerExtras {
    Version: string;
    Program: { Name?: string; Executable: string; ProcessId: number; AsksAboutDedication?: string };
    Settings?: { limit_mode?: string; overflow_to_host: string; auto_defragment: string; take_over?: string };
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
    Resources?: LayerResources;
    Leaks?: { Allocations: number; Bytes: number; Largest: (DumpRange & { MemoryType: number })[] };
    Defragmentation?: {
        MovedAllocations: number;
        MovedBytes: number;
        ReleasedBytes: number;
        ReturnedAllocations?: number;
        ReturnedBytes?: number;
        Pinned: Record<string, { Allocations: number; Bytes: number }>;
    };
}

interface Dump {
    General: { API?: string; GPU?: string; Origin?: string; VmaLayer?: LayerExtras };
    Total: DumpStats;
    MemoryInfo: Record<string, DumpHeap>;
    DefaultPools?: Record<string, DumpPool>;
    CustomPools?: Record<string, DumpPool[]>;
}

// What `vma-layer diff` gives the page in place of a dump.

interface DiffFigures { Count: number; Bytes: number }
interface DiffSide extends DiffFigures { File: string; Program?: string; GPU?: string; Moment: string; HeldBytes: number }
interface DiffRow { Label: string; Stack?: string[]; Before: DiffFigures; After: DiffFigures }
interface Diff { Before: DiffSide; After: DiffSide; Tables: { Title: string; Rows: DiffRow[] }[]; Notes?: string[] }
