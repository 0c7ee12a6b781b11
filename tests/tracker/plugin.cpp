// Frames with C++ names, for leaky.c.
namespace game
{

template <typename Step> struct Loop {
    __attribute__((noinline)) void run(int count, Step step) const
    {
        while (count-- > 0)
            step();
    }
};

} // namespace game

extern "C" void run_frames(int count, void (*draw)());

void run_frames(int count, void (*draw)())
{
    game::Loop<void (*)()>().run(count, draw);
}
