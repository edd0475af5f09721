// What the models of the board's other chips share. Times are in nanoseconds.
#pragma once
#include <string>

inline std::string violation;  // The first rule that was broken. It ends the simulation.

inline void demand(bool kept, const char *rule) {
    if (!kept && violation.empty()) violation = rule;
}

// An input pin, with the time of its last change.
struct Pin {
    bool level, changed = false;
    double since = -1e18, before = -1e18;
    explicit Pin(bool level) : level(level) {}
    void set(bool now_level, double now) {
        changed = now_level != level;
        if (changed) level = now_level, before = since, since = now;
    }
    bool rose() const { return changed && level; }
    bool fell() const { return changed && !level; }
};
