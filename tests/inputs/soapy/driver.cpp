// A SoapySDR driver that plays recordings of 8-bit IQ in real time, and fails on cue.
//
// Device arguments:
//   folder     holds 0.cs8 and 1.cs8, one for each channel. The radio is absent while it holds `unplugged`, and gives
//              only noise until it holds `play`. Every call that sets something is appended to `calls`.
//   faults     KIND@SAMPLE/KIND@SAMPLE..., by place in the recording. The place lasts as long as the folder does.
//   format     the native format; mtu, the most samples a read; step, what the rate is rounded to
//   bias       the name of its bias tee's setting; correction and agc, if it has those
//   model      behaves as that driver does: airspy, bladerf1, bladerf2, bladerf-0.4.1, sdrplay or uhd
//   analog     the recording goes round and round, through an amplifier and a converter. It arrives at full size
//              with this many dB of gain, less the number in the file `level`.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Logger.hpp>
#include <SoapySDR/Registry.hpp>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <fstream>
#include <sstream>
#include <thread>
#include <unistd.h>
#include <utility>

using namespace SoapySDR;
using Clock = std::chrono::steady_clock;
using Names = std::vector<std::string>;

class TestRadio : public Device {
public:
    explicit TestRadio(const Kwargs &given) : args(given) {
        if (exists("unplugged")) throw std::runtime_error("no test radio is plugged in");
        for (const char *name : {"0.cs8", "1.cs8"}) {
            std::stringstream bytes;
            if (exists(name) && bytes << std::ifstream(path(name)).rdbuf()) recordings.push_back(bytes.str());
        }
        std::ifstream(path("place")) >> place;
        std::stringstream list(arg("faults"));
        for (std::string item; std::getline(list, item, '/');) {
            const size_t at = std::stoul(item.substr(item.find('@') + 1));
            if (at > place) faults[at] = item.substr(0, item.find('@'));
        }
        unsigned state = 1;
        for (char &value : noise) value = int((state = state * 1664525 + 1013904223) >> 27) - 16;
        note("open");
    }
    ~TestRadio() override { note("close"); }

    std::string getDriverKey() const override { return "test"; }
    std::string getHardwareKey() const override { return is("bladerf-0.4.1") ? "bladerf2" : arg("model"); }
    long long getHardwareTime(const std::string &) const override { return 5000; }
    size_t getNumChannels(int) const override { return recordings.size(); }

    Names listAntennas(int, size_t) const override { return {"LNAH", "LNAW"}; }
    void setAntenna(int, size_t channel, const std::string &name) override { note("antenna", channel, name); }

    bool hasGainMode(int, size_t) const override { return args.count("agc"); }
    void setGainMode(int, size_t channel, bool automatic) override { note("agc", channel, automatic); }
    Names listGains(int, size_t) const override {
        return is("airspy") ? Names{"LNA", "MIX", "VGA"} : is("sdrplay") ? Names{"IFGR", "RFGR"} : Names{"LNA", "VGA"};
    }
    Range getGainRange(int, size_t, const std::string &name) const override {
        return is("airspy") ? Range{0, 15} : name == "IFGR" ? Range{20, 59} : name == "RFGR" ? Range{0, 9} : Range{0, 30};
    }
    void setGain(int direction, size_t channel, double db) override {
        is("airspy") ? Device::setGain(direction, channel, db) : note("gain", channel, gain = db);
    }
    void setGain(int, size_t channel, const std::string &name, double db) override { note("gain", channel, name, db); }

    RangeList getFrequencyRange(int, size_t) const override { return {{24e6, 1800e6}}; }
    void setFrequency(int, size_t channel, double hz, const Kwargs &) override { note("tune", channel, llround(hz)); }
    bool hasFrequencyCorrection(int, size_t) const override { return args.count("correction"); }
    void setFrequencyCorrection(int, size_t channel, double value) override { note("ppm", channel, ppm = int(value)); }
    double getFrequencyCorrection(int, size_t) const override { return ppm; }

    RangeList getBandwidthRange(int, size_t) const override { return {{5e6, 5e6}, {10e6, 10e6}, {14e6, 14e6}}; }
    void setBandwidth(int, size_t channel, double hz) override { note("bandwidth", channel, llround(hz)); }

    RangeList getSampleRateRange(int, size_t) const override { return {{2.5e6, 2.5e6}, {10e6, 12e6}}; }
    double getSampleRate(int, size_t) const override { return rate; }
    void setSampleRate(int, size_t, double hz) override {
        if (hz > 20e6) throw std::runtime_error("setSampleRate()");
        const double step = std::stod(arg("step", "1"));
        rate = std::min(12e6, std::round(hz / step) * step);
    }

    ArgInfoList getSettingInfo() const override {
        ArgInfoList list(3);
        list[0].key = "biastee_tx", list[1].key = "bitPack", list[2].key = arg("bias", is("bladerf1") || is("bladerf2") ? "biastee_rx" : "notch");
        return list;
    }
    void writeSetting(const std::string &key, const std::string &value) override {
        if (is("bladerf1") && key == "biastee_rx") throw std::runtime_error("writeSetting() Operation not supported");
        note("set", key, value);
    }

    Names getStreamFormats(int, size_t) const override { return {"CS8", "CU8", "CS12", "CS16", "CF32"}; }
    std::string getNativeStreamFormat(int, size_t, double &fullScale) const override {
        const std::string native = arg("format", "CS8");
        fullScale = is("airspy") ? 32767 : native == "CF32" ? 1 : native.size() == 3 ? 128 : 2048;
        return native;
    }
    Stream *setupStream(int, const std::string &name, const std::vector<size_t> &list, const Kwargs &extra) override {
        if (is("bladerf") && list.size() > 1 && list[0] != 0) throw std::runtime_error("invalid channel selection");
        format = name, channels = list, mtu = std::stoul(arg("mtu", "65536"));
        note("stream", format, KwargsToString(extra));
        return reinterpret_cast<Stream *>(this);
    }
    int activateStream(Stream *, int flags, long long timeNs, size_t) override {
        if (is("sdrplay") && !exists("service")) return SOAPY_SDR_NOT_SUPPORTED;
        if (is("uhd") && channels.size() > 1 && !(flags & SOAPY_SDR_HAS_TIME))
            throw std::runtime_error("Invalid recv stream command - stream now on multiple channels");
        if (flags & SOAPY_SDR_HAS_TIME) note("start", timeNs);
        return started = Clock::now(), 0;
    }

    int readStream(Stream *, void *const *buffers, size_t count, int &flags, long long &timeNs, long timeoutUs) override {
        if (!faults.empty() && faults.begin()->first == place) {
            fault = faults.begin()->second;
            faults.erase(faults.begin());
            std::ofstream(path("place")) << place;
        }
        // These last until the radio is opened again.
        if (fault == "unplug") return std::ofstream(path("unplugged")), SOAPY_SDR_STREAM_ERROR;
        if (fault == "throw") throw std::runtime_error("USB transfer failed");
        if (fault == "empty") return 0;
        if (fault == "silent") return usleep(timeoutUs), SOAPY_SDR_TIMEOUT;
        while (fault == "stuck") pause();

        const std::string once = std::exchange(fault, "");
        if (once == "timeout") return usleep(timeoutUs), SOAPY_SDR_TIMEOUT;
        if (once == "overflow" || once == "jump") place += LOST, ticks += LOST;
        if (once == "overflow") return log(SOAPY_SDR_SSI, "O"), SOAPY_SDR_OVERFLOW;
        if (once == "corrupt") return log(SOAPY_SDR_ERROR, "bad packet"), SOAPY_SDR_CORRUPTION;

        if (args.count("analog")) place %= recordings[0].size() / 2;
        const size_t left = recordings[0].size() / 2 - place;
        playing = (playing || exists("play")) && left;
        count = std::min({count, once == "short" ? 7 : mtu, playing ? left : count, noise.size() / 2});
        if (playing && !faults.empty()) count = std::min(count, faults.begin()->first - place);
        flags = SOAPY_SDR_HAS_TIME, timeNs = ticks * 1e9 / rate, ticks += count;
        if (is("bladerf") && channels.size() > 1) timeNs = 0;
        std::this_thread::sleep_until(started + std::chrono::duration<double>(ticks / rate));
        for (size_t i = 0; i < channels.size(); i++)
            convert(playing ? &recordings[channels[i]][2 * place] : noise.data(), buffers[i], 2 * count);
        place += playing ? count : 0;
        return count;
    }

private:
    static constexpr size_t LOST = 1000;

    void convert(const char *from, void *to, size_t values) const {
        const auto *in = reinterpret_cast<const int8_t *>(from);
        if (args.count("analog")) return amplify(in, static_cast<int8_t *>(to), values);
        if (is("airspy")) for (size_t i = 0; i < values; i++) static_cast<int16_t *>(to)[i] = std::clamp(in[i] * 186, -16384, 16384);
        if (is("airspy")) return;
        if (format == "CS8") std::copy(in, in + values, static_cast<int8_t *>(to));
        if (format == "CU8") for (size_t i = 0; i < values; i++) static_cast<uint8_t *>(to)[i] = in[i] + 128;
        if (format == "CS16") for (size_t i = 0; i < values; i++) static_cast<int16_t *>(to)[i] = in[i] * 16;
        if (format == "CF32") for (size_t i = 0; i < values; i++) static_cast<float *>(to)[i] = in[i] / 128.f;
    }
    void amplify(const int8_t *in, int8_t *out, size_t values) const {
        double level = 0;
        std::ifstream(path("level")) >> level;
        const int scale = 1024 * std::min(1000.0, std::pow(10, (gain + level - std::stod(arg("analog"))) / 20));
        for (size_t i = 0; i < values; i++) out[i] = std::clamp((in[i] * scale + 400 * int8_t(noise[i]) + 712) >> 10, -128, 127);
    }
    bool is(const std::string &model) const { return arg("model").rfind(model, 0) == 0; }
    std::string arg(const std::string &key, const std::string &otherwise = "") const {
        return args.count(key) ? args.at(key) : otherwise;
    }
    std::string path(const std::string &name) const { return arg("folder") + "/" + name; }
    bool exists(const std::string &name) const { return access(path(name).c_str(), F_OK) == 0; }
    template <typename... Words> void note(const char *call, Words... words) const {
        std::ofstream calls(path("calls"), std::ios::app);
        ((calls << call) << ... << (" " + (std::ostringstream() << words).str())) << "\n";
    }

    Kwargs args;
    Names recordings;
    std::string noise = std::string(1 << 20, 0), format, fault;
    std::map<size_t, std::string> faults;
    std::vector<size_t> channels;
    size_t place = 0, ticks = 0, mtu = 0;
    double rate = 0, gain = 0;
    int ppm = 0;
    bool playing = false;
    Clock::time_point started;
};

static KwargsList find(const Kwargs &args) { return args.count("folder") ? KwargsList{args} : KwargsList{}; }
static Device *make(const Kwargs &args) { return new TestRadio(args); }
static Registry registry("testradio", &find, &make, SOAPY_SDR_ABI_VERSION);
