// A Direct3D 11 program for DXVK. It streams textures and buffers in and out, draws each texture as a tile,
// and checks every tile of every frame. Usage: d3d11.exe TILES, where each tile takes 1.25 MiB of video
// memory.
#define COBJMACROS
#define INITGUID
#include <d3d11.h>
#include <d3dcompiler.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#define COLUMNS 8
#define MAX_TILES (COLUMNS * COLUMNS)
#define TILE_SIDE 8
#define SIDE (COLUMNS * TILE_SIDE)
#define TEXTURE_SIDE 512
#define BUFFER_BYTES (256 * 1024)
#define FRAMES 6

#define CHECK(call) check(call, #call)

struct tile {
    ID3D11ShaderResourceView *texture;
    ID3D11Buffer *corners;
    uint32_t colour;
};

static const char shaders[] =
    "Texture2D picture;"
    "float4 place(float2 corner : CORNER) : SV_Position { return float4(corner, 0, 1); }"
    "float4 paint(float4 at : SV_Position) : SV_Target { return picture.Load(int3(at.xy * 8, 0)); }";

static IUnknown *to_release[16];
static size_t release_count;
static ID3D11Device *device;
static ID3D11DeviceContext *context;
static IDXGISwapChain *swapchain;
static ID3D11Resource *back_buffer, *readback;

static void check(HRESULT result, const char *call)
{
    if (FAILED(result)) {
        printf("error %08lx from %s\n", (unsigned long)result, call);
        exit(1);
    }
}

static void release_at_end(void *object)
{
    to_release[release_count++] = object;
}

static ID3DBlob *compile(const char *entry, const char *target)
{
    ID3DBlob *code;
    CHECK(D3DCompile(shaders, sizeof shaders - 1, NULL, NULL, NULL, entry, target, 0, 0, &code, NULL));
    return code;
}

static void set_shaders(void)
{
    ID3DBlob *code = compile("place", "vs_4_0");
    const void *bytes = ID3D10Blob_GetBufferPointer(code);
    SIZE_T size = ID3D10Blob_GetBufferSize(code);
    ID3D11VertexShader *place;
    CHECK(ID3D11Device_CreateVertexShader(device, bytes, size, NULL, &place));
    D3D11_INPUT_ELEMENT_DESC corner = {.SemanticName = "CORNER", .Format = DXGI_FORMAT_R32G32_FLOAT};
    ID3D11InputLayout *layout;
    CHECK(ID3D11Device_CreateInputLayout(device, &corner, 1, bytes, size, &layout));

    code = compile("paint", "ps_4_0");
    ID3D11PixelShader *paint;
    CHECK(ID3D11Device_CreatePixelShader(device, ID3D10Blob_GetBufferPointer(code),
                                         ID3D10Blob_GetBufferSize(code), NULL, &paint));
    ID3D11DeviceContext_IASetInputLayout(context, layout);
    ID3D11DeviceContext_IASetPrimitiveTopology(context, D3D11_PRIMITIVE_TOPOLOGY_TRIANGLESTRIP);
    ID3D11DeviceContext_VSSetShader(context, place, NULL, 0);
    ID3D11DeviceContext_PSSetShader(context, paint, NULL, 0);
    release_at_end(place);
    release_at_end(layout);
    release_at_end(paint);
}

static ID3D11Resource *create_texture(UINT side, const uint32_t *pixels)
{
    D3D11_TEXTURE2D_DESC description = {
        .Width = side,
        .Height = side,
        .MipLevels = 1,
        .ArraySize = 1,
        .Format = DXGI_FORMAT_R8G8B8A8_UNORM,
        .SampleDesc.Count = 1,
        .Usage = pixels ? D3D11_USAGE_DEFAULT : D3D11_USAGE_STAGING,
        .BindFlags = pixels ? D3D11_BIND_SHADER_RESOURCE : 0,
        .CPUAccessFlags = pixels ? 0 : D3D11_CPU_ACCESS_READ,
    };
    D3D11_SUBRESOURCE_DATA data = {.pSysMem = pixels, .SysMemPitch = side * sizeof *pixels};
    ID3D11Texture2D *texture;
    CHECK(ID3D11Device_CreateTexture2D(device, &description, pixels ? &data : NULL, &texture));
    return (ID3D11Resource *)texture;
}

static void open_device(void)
{
    DXGI_SWAP_CHAIN_DESC description = {
        .BufferDesc = {.Width = SIDE, .Height = SIDE, .Format = DXGI_FORMAT_R8G8B8A8_UNORM},
        .SampleDesc.Count = 1,
        .BufferUsage = DXGI_USAGE_RENDER_TARGET_OUTPUT,
        .BufferCount = 1,
        .OutputWindow =
            CreateWindowA("static", "tiles", WS_POPUP | WS_VISIBLE, 0, 0, SIDE, SIDE, NULL, NULL, NULL, NULL),
        .Windowed = TRUE,
    };
    CHECK(D3D11CreateDeviceAndSwapChain(NULL, D3D_DRIVER_TYPE_HARDWARE, NULL, 0, NULL, 0, D3D11_SDK_VERSION,
                                        &description, &swapchain, &device, NULL, &context));
    CHECK(IDXGISwapChain_GetBuffer(swapchain, 0, &IID_ID3D11Resource, (void **)&back_buffer));
    ID3D11RenderTargetView *target;
    CHECK(ID3D11Device_CreateRenderTargetView(device, back_buffer, NULL, &target));
    ID3D11DeviceContext_OMSetRenderTargets(context, 1, &target, NULL);
    D3D11_VIEWPORT viewport = {.Width = SIDE, .Height = SIDE, .MaxDepth = 1};
    ID3D11DeviceContext_RSSetViewports(context, 1, &viewport);
    readback = create_texture(SIDE, NULL);
    void *made[] = {device, context, swapchain, back_buffer, target, readback};
    for (size_t i = 0; i < ARRAYSIZE(made); i++)
        release_at_end(made[i]);
    set_shaders();
}

static void set_name(ID3D11Resource *resource, const char *stem, int index)
{
    char name[32];
    UINT length = (UINT)snprintf(name, sizeof name, "%s_%d", stem, index);
    CHECK(ID3D11Resource_SetPrivateData(resource, &WKPDID_D3DDebugObjectName, length, name));
}

static void unload_tile(const struct tile *tile)
{
    ID3D11ShaderResourceView_Release(tile->texture);
    ID3D11Buffer_Release(tile->corners);
}

static void load_tile(struct tile *tile, int index, int frame)
{
    if (tile->texture)
        unload_tile(tile);
    static uint32_t pixels[TEXTURE_SIDE * TEXTURE_SIDE];
    tile->colour = 0xff800000 | (uint32_t)frame << 8 | (uint32_t)index;
    for (size_t i = 0; i < ARRAYSIZE(pixels); i++)
        pixels[i] = tile->colour;
    ID3D11Resource *texture = create_texture(TEXTURE_SIDE, pixels);
    set_name(texture, "tile", index);
    CHECK(ID3D11Device_CreateShaderResourceView(device, texture, NULL, &tile->texture));
    ID3D11Resource_Release(texture);

    static float corners[BUFFER_BYTES / (2 * sizeof(float))][2];
    for (int i = 0; i < 4; i++) {
        int column = index % COLUMNS + i % 2, row = index / COLUMNS + i / 2;
        corners[i][0] = 2.0f * (float)column / COLUMNS - 1;
        corners[i][1] = 1 - 2.0f * (float)row / COLUMNS;
    }
    D3D11_BUFFER_DESC description = {.ByteWidth = sizeof corners, .BindFlags = D3D11_BIND_VERTEX_BUFFER};
    D3D11_SUBRESOURCE_DATA data = {.pSysMem = corners};
    CHECK(ID3D11Device_CreateBuffer(device, &description, &data, &tile->corners));
    set_name((ID3D11Resource *)tile->corners, "corners", index);
}

static void draw_tile(const struct tile *tile)
{
    UINT stride = 2 * sizeof(float), offset = 0;
    ID3D11DeviceContext_IASetVertexBuffers(context, 0, 1, &tile->corners, &stride, &offset);
    ID3D11DeviceContext_PSSetShaderResources(context, 0, 1, &tile->texture);
    ID3D11DeviceContext_Draw(context, 4, 0);
}

static int count_right_pixels(const struct tile *tiles, int count)
{
    ID3D11DeviceContext_CopyResource(context, readback, back_buffer);
    D3D11_MAPPED_SUBRESOURCE mapped;
    CHECK(ID3D11DeviceContext_Map(context, readback, 0, D3D11_MAP_READ, 0, &mapped));
    int right = 0;
    for (int y = 0; y < SIDE; y++) {
        const uint32_t *row = (const void *)((const char *)mapped.pData + (size_t)y * mapped.RowPitch);
        for (int x = 0; x < SIDE; x++) {
            int index = y / TILE_SIDE * COLUMNS + x / TILE_SIDE;
            right += index < count && row[x] == tiles[index].colour;
        }
    }
    ID3D11DeviceContext_Unmap(context, readback, 0);
    return right;
}

int main(int argc, char **argv)
{
    int count = argc == 2 ? (int)strtol(argv[1], NULL, 10) : 0;
    if (count < 1 || count > MAX_TILES) {
        fprintf(stderr, "usage: d3d11.exe TILES, from 1 to %d\n", MAX_TILES);
        return 2;
    }
    open_device();
    static struct tile tiles[MAX_TILES];
    int right = 0;
    for (int frame = 0; frame < FRAMES; frame++) {
        for (int i = 0; i < count; i++) {
            if (frame == 0 || i % (FRAMES - 1) == frame - 1)
                load_tile(&tiles[i], i, frame);
            draw_tile(&tiles[i]);
        }
        right += count_right_pixels(tiles, count);
        CHECK(IDXGISwapChain_Present(swapchain, 0, 0));
    }
    printf("wrong pixels: %d\n", FRAMES * count * TILE_SIDE * TILE_SIDE - right);

    for (int i = 0; i < count; i++)
        unload_tile(&tiles[i]);
    ID3D11DeviceContext_ClearState(context);
    while (release_count > 0) {
        IUnknown *object = to_release[--release_count];
        IUnknown_Release(object);
    }
    return 0;
}
