"""Numba's compiler, set up for a short first run. It reaches into Numba's private classes.

`_CalleeLibrary` saves 40 % of the first plan's compile time, and `_MOST_INLINED` with `references` a third of the rest.
The passes of `_Library` and `_Compiler` save another fifth, and leave the kernels as fast.
"""

from __future__ import annotations

from typing import Any, cast

from llvmlite import binding, ir
from numba.core import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering

_MOST_INLINED = 55  # basic blocks. LLVM would inline any function that is called once, and optimise it again each time
# These look for what no kernel has: a closure, `with`, `raise`, an array expression, or a branch on an argument's type.
_NEEDLESS_PASSES = {
    "DeadBranchPrune",
    "FindLiterallyCalls",
    "InlineClosureLikes",
    "InlineInlinables",
    "InlineOverloads",
    "LiteralPropagationSubPipelinePass",
    "LiteralUnroll",
    "MakeFunctionToJitFunction",
    "NopythonRewrites",
    "RewriteDynamicRaises",
    "RewriteSemanticConstants",
    "WithLifting",
}


class _Library(JITCodeLibrary):
    def add_ir_module(self, ir_module: Any) -> None:
        """Python's wrapper only unpacks the arguments. No kernel may be inlined there: see `references`."""
        for function in ir_module.functions:
            if function.name.startswith("_ZN7cpython"):
                function.attributes |= {"noinline", "optnone"}
            elif len(function.blocks) > _MOST_INLINED:
                function.attributes.add("noinline")
        super().add_ir_module(ir_module)

    def _optimize_functions(self, ll_module: Any) -> None:
        """Only tidy up: the module's passes optimise each function anyway."""
        ll_module.data_layout = self._codegen._data_layout
        passes = binding.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.add_instruction_combine_pass()
        passes.add_simplify_cfg_pass()
        passes.run(ll_module, self._pass_builder())

    def _optimize_final_module(self) -> None:
        builder = self._pass_builder()
        passes = builder.getModulePassManager()
        passes.add_refprune_pass()
        passes.run(self._final_module, builder)

    def _pass_builder(self) -> Any:
        """The loops of a kernel are short, and gain nothing from being unrolled."""
        options = binding.create_pipeline_tuning_options(speed_level=2)
        options.loop_vectorization = True
        options.loop_unrolling = False
        options.loop_interleaving = False
        options.slp_vectorization = False
        return binding.create_pass_builder(self._codegen._tm, options)


class _CalleeLibrary(_Library):
    """The code of a kernel as other kernels call it. It is optimised and made machine code only as a part of theirs.

    Numba would do both at every level of calls, which takes about as long again as all the rest.
    """

    def _optimize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # which keeps a copy
        stub = self._codegen._create_empty_module(self.name)
        for each in self._final_module.global_variables:
            if "NumbaEnv" in each.name:  # Numba writes to these
                environment = ir.GlobalVariable(stub, ir.IntType(8).as_pointer(), each.name)
                environment.linkage = "common"
                environment.initializer = environment.value_type(None)
        self._final_module = binding.parse_assembly(str(stub))
        self._finalized = False


class _EntryLibrary(_Library):
    """The code of a kernel as Python calls it, with its callees private to it.

    LLVM may then drop the arguments that a callee does not read: an array is passed as seven words or more. That
    makes `find_contacts` 1.2 times as fast.
    """

    def _optimize_final_module(self) -> None:
        for each in self._final_module.functions:
            if each.linkage == binding.Linkage.linkonce_odr and each.name.startswith("_ZN"):
                each.linkage = "internal"
        super()._optimize_final_module()


class _Lowering(Lower):
    """Writes an access to one number of a C-contiguous array in half the instructions, with the same meaning."""

    def lower_getitem(self, resty: Any, expr: Any, value: Any, index: Any, signature: Any) -> Any:
        if (address := self._address(value, index)) is None:
            return super().lower_getitem(resty, expr, value, index, signature)
        return self.context.cast(self.builder, self.builder.load(address), signature.return_type, resty)

    def lower_setitem(self, target_var: Any, index_var: Any, value_var: Any, signature: Any) -> Any:
        if (address := self._address(target_var, index_var)) is None:
            return super().lower_setitem(target_var, index_var, value_var, signature)
        kinds = self.typeof(value_var.name), self.typeof(target_var.name).dtype
        return self.builder.store(self.context.cast(self.builder, self.loadvar(value_var.name), *kinds), address)

    def _address(self, array: Any, index: Any) -> Any:
        kind = self.typeof(array.name)
        whole = types.unliteral(self.typeof(index.name))
        parts = list(cast(Any, whole)) if isinstance(whole, types.BaseTuple) else [whole]
        is_plain = isinstance(kind, types.Array) and kind.layout == "C" and isinstance(kind.dtype, types.Number)
        if not (is_plain and kind.aligned and parts == [types.intp] * kind.ndim):
            return None
        builder = self.builder
        field = self.context.data_model_manager[kind].get_field_position
        values = self.loadvar(array.name)
        indices = self.loadvar(index.name)
        place = None
        for axis in range(kind.ndim):
            own = builder.extract_value(indices, axis) if isinstance(whole, types.BaseTuple) else indices
            size = builder.extract_value(values, [field("shape"), axis])
            own = builder.select(builder.icmp_signed("<", own, own.type(0)), builder.add(own, size), own)
            place = own if place is None else builder.add(builder.mul(place, size), own)
        return builder.gep(builder.extract_value(values, field("data")), [place])


@register_pass(mutates_CFG=True, analysis_only=False)
class _LoweringPass(NativeLowering):
    _name = "idnp_lowering"
    lowering_class = _Lowering


class _Compiler(Compiler):
    def _pipelines_into(self, library: type[_Library]) -> Any:
        self.state.library = library(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        pipelines = super().define_pipelines()
        for pipeline in pipelines:
            needed = [each for each in pipeline.passes if each[0].__name__ not in _NEEDLESS_PASSES]
            pipeline.passes = [(_LoweringPass if kind is NativeLowering else kind, words) for kind, words in needed]
            pipeline.finalize()
        return pipelines


class CalleeCompiler(_Compiler):
    """For a kernel that becomes a part of another."""

    def define_pipelines(self) -> Any:
        return self._pipelines_into(_CalleeLibrary)


class EntryCompiler(_Compiler):
    """For a kernel that has machine code of its own."""

    def define_pipelines(self) -> Any:
        pipelines = self._pipelines_into(_EntryLibrary)
        self.state.library.enable_object_caching()
        return pipelines
