# What users may write in the variables that they give to make.

YES := 1 y Y yes Yes YES true True TRUE on On ON
NO  := 0 n N no No NO false False FALSE off Off OFF

# $(call bad_value,VARIABLE,ADVICE) stops make. The environment earns only a warning, because a
# name such as DEBUG may be there for another program's sake.
bad_value = $(call $(if $(filter environment,$(origin $(1))),warning,error),$(1)=$(value $(1)): $(2))

# $(call yes,VARIABLE) is empty unless the variable says yes.
yes = $(strip $(if $(filter-out $(YES) $(NO),$($(1)))$(word 2,$($(1))), \
	$(call bad_value,$(1),say 1 or 0 (yes/no$(comma) true/false and on/off also work)), \
	$(filter $(YES),$($(1)))))

comma := ,

$(foreach name,BUILD DEPS,$(if $(word 2,$($(name))),$(error $(name)=$($(name)): make cannot name \
	files with spaces; give a path from the top of the tree, or that of a symbolic link)))

# What the user typed reaches the tools through the environment, so neither make nor the shell
# interprets it. $(call option,--name,VARIABLE) passes one on, if it is set.
# This must precede every $(shell), to which make 4.4 exports variables too.
TYPED := BOARD CPU MEM SMP DOMAINS ARGS CMD DISK CARD_SIZE FILES PACKAGES
unexport $(TYPED)
$(foreach name,$(TYPED),$(eval export EBB_$(name) := $$(value $(name))))
option = $(if $(EBB_$(2)),$(1)="$$EBB_$(2)")
