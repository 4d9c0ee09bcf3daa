# Santos's set C3, his best: six templates with constrained terms tie a preposition to the verb,
# or the word outside a phrase, before it. Mac-Morpho's V includes the copula, which UPOS calls AUX.
extends: santos-base

model:
  templates+:
    - tag_-1 pos[0;0](pos={PREP,ADP}) word[-1;-20](tag=O)
    - tag_-1 word[0;0](pos={PREP,ADP}) word[-1;-20](tag=O)
    - tag_-1 tag_1 pos[0;0](pos={PREP,ADP}) word[-1;-20](pos={V,VERB,AUX})
    - tag_-1 tag_1 word[0;0](pos={PREP,ADP}) word[-1;-20](pos={V,VERB,AUX})
    - tag_-1 tag_1 tag_0 pos[0;0](pos={PREP,ADP}) word[-2;-20](pos={V,VERB,AUX})
    - tag_-1 tag_1 tag_0 word[0;0](pos={PREP,ADP}) word[-2;-20](pos={V,VERB,AUX})
