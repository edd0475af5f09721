/* Scores to a class, through one node or a tree of them. */
#include "nf_stages.h"

int nf_highest(const nf_node *node, const int64_t *scores)
{
    uint32_t best = 0;
    for (uint32_t o = 1; o < node->outcomes; o++)
        if (scores[o] > scores[best]) best = o;
    return node->outcome[best];
}

/* A vote between two. */
int nf_sign(const nf_node *node, const int64_t *scores) { return node->outcome[*scores > 0]; }

int nf_vote(const nf_node *node, const int64_t *scores)
{
    const uint32_t n = node->outcomes;
    uint32_t best = 0, most = 0, tied = 0;
    int64_t best_margin = 0;
    for (uint32_t o = 0; o < n; o++) {
        const int64_t *score = scores;
        uint32_t votes = 0;
        int64_t margin = 0;
        for (uint32_t first = 0; first < o; score += n - 1 - first, first++)
            votes += score[o - first - 1] > 0, margin += score[o - first - 1] >> 4;
        for (uint32_t second = o + 1; second < n; second++, score++) votes += *score <= 0, margin -= *score >> 4;
        if (!o || votes > most) tied = 0;
        else if (votes == most) tied = 1;
        if (!o || votes > most || (votes == most && node->tie == NF_TIE_MARGIN && margin > best_margin))
            best = o, most = votes, best_margin = margin;
    }
    return tied && node->tie == NF_TIE_NONE ? NF_NO_DECISION : node->outcome[best];
}

int nf_decide(nf_decoder *d)
{
    const int classes = (int)d->model->classes;
    int outcome = classes;
    while (outcome >= classes) {
        const nf_node *node = &d->model->stages->node[outcome - classes];
        outcome = node->choose(node, d->scores + node->first_score);
    }
    return outcome;
}
