; What the translated functions ask of MicroPython. All goes through mp_fun_table, as in any native module: the
; entries are numbered in its py/nativeglue.h, and the types in py/runtime0.h. Every value is an i32.
;
; The code runs at any address, and keeps nothing in itself. Each routine is given the *context* last: the module's
; mp_module_context_t, which is the module and then its tables of names and of objects, as viper code knows too.

; Places in those tables. They are filled in as the code enters its .mpy file.
@fun_table_index = dso_local global i32 0
@first_name = dso_local global i32 0

; Comes first, since MicroPython calls the start. Given the offset of an entry, it makes a function object of it.
define dso_local i32 @start(ptr %self, i32 %count, i32 %keywords, ptr %arguments) noinline #0 {
  %context = call i32 @context_of(ptr %self)
  %boxed = load i32, ptr %arguments
  %offset = call i32 @to_int(i32 %boxed, i32 %context)
  %code = getelementptr i8, ptr @start, i32 %offset
  %raw_code = alloca [3 x ptr]
  store [3 x i32] [i32 u0x40000, i32 0, i32 0], ptr %raw_code  ; MP_CODE_NATIVE_VIPER, in the third byte
  %fun_data = getelementptr ptr, ptr %raw_code, i32 1
  store ptr %code, ptr %fun_data
  %make_function = call ptr @entry(i32 26, i32 %context)
  %function = call i32 %make_function(ptr %raw_code, i32 %context, ptr null)
  ret i32 %function
}

; bind(instance, struct, word, values...) fills one class's part of a struct, from that word on: see layout.py.
define dso_local i32 @bind(ptr %self, i32 %count, i32 %keywords, ptr %arguments) #0 {
begin:
  %context = call i32 @context_of(ptr %self)
  %instance = call i32 @word(ptr %arguments, i32 0)
  %buffer = call i32 @word(ptr %arguments, i32 1)
  %boxed = call i32 @word(ptr %arguments, i32 2)
  %address = call i32 @to_pointer(i32 %buffer, i32 %context)
  %struct = inttoptr i32 %address to ptr
  store i32 %instance, ptr %struct
  %first = call i32 @to_int(i32 %boxed, i32 %context)
  %start = getelementptr i32, ptr %struct, i32 %first
  br label %keep
keep:
  %place = phi ptr [%start, %begin], [%next_place, %convert]
  %value = phi i32 [%context, %begin], [%converted, %convert]
  %index = phi i32 [3, %begin], [%next_index, %convert]
  store i32 %value, ptr %place
  %more = icmp slt i32 %index, %count
  br i1 %more, label %convert, label %end
convert:
  %object = call i32 @word(ptr %arguments, i32 %index)
  %converted = call i32 @to_pointer(i32 %object, i32 %context)  ; which leaves a number as it is
  %next_place = getelementptr i32, ptr %place, i32 1
  %next_index = add i32 %index, 1
  br label %keep
end:
  ret i32 %instance
}

define internal i32 @word(ptr %table, i32 %index) alwaysinline {
  %at = getelementptr i32, ptr %table, i32 %index
  %word = load i32, ptr %at
  ret i32 %word
}

define internal i32 @word_at(i32 %address, i32 %index) alwaysinline {
  %table = inttoptr i32 %address to ptr
  %word = call i32 @word(ptr %table, i32 %index)
  ret i32 %word
}

; mp_obj_fun_bc_t has it second.
define internal i32 @context_of(ptr %function) alwaysinline {
  %context = call i32 @word(ptr %function, i32 1)
  ret i32 %context
}

define internal ptr @entry(i32 %number, i32 %context) alwaysinline {
  %obj_table = call i32 @word_at(i32 %context, i32 3)
  %fun_table_index = load i32, ptr @fun_table_index
  %fun_table = call i32 @word_at(i32 %obj_table, i32 %fun_table_index)
  %address = call i32 @word_at(i32 %fun_table, i32 %number)
  %entry = inttoptr i32 %address to ptr
  ret ptr %entry
}

define internal i32 @qstr(i32 %name, i32 %context) noinline #0 {
  %address = call i32 @word_at(i32 %context, i32 2)
  %qstr_table = inttoptr i32 %address to ptr
  %first_name = load i32, ptr @first_name
  %index = add i32 %first_name, %name
  %at = getelementptr i16, ptr %qstr_table, i32 %index
  %short = load i16, ptr %at
  %qstr = zext i16 %short to i32
  ret i32 %qstr
}

define internal i32 @none(i32 %context) noinline #0 {
  %object = call ptr @entry(i32 0, i32 %context)
  %word = ptrtoint ptr %object to i32
  ret i32 %word
}

define internal i32 @from_object(i32 %object, i32 %type, i32 %context) alwaysinline {
  %native_from_obj = call ptr @entry(i32 3, i32 %context)
  %value = call i32 %native_from_obj(i32 %object, i32 %type)
  ret i32 %value
}

define internal i32 @to_object(i32 %value, i32 %type, i32 %context) alwaysinline {
  %native_to_obj = call ptr @entry(i32 4, i32 %context)
  %object = call i32 %native_to_obj(i32 %value, i32 %type)
  ret i32 %object
}

define internal i32 @to_bool(i32 %object, i32 %context) noinline #0 {
  %value = call i32 @from_object(i32 %object, i32 1, i32 %context)
  ret i32 %value
}

define internal i32 @to_int(i32 %object, i32 %context) noinline #0 {
  %value = call i32 @from_object(i32 %object, i32 2, i32 %context)
  ret i32 %value
}

define internal i32 @to_pointer(i32 %object, i32 %context) noinline #0 {
  %value = call i32 @from_object(i32 %object, i32 4, i32 %context)
  ret i32 %value
}

define internal i32 @from_bool(i32 %value, i32 %context) noinline #0 {
  %object = call i32 @to_object(i32 %value, i32 1, i32 %context)
  ret i32 %object
}

define internal i32 @from_int(i32 %value, i32 %context) noinline #0 {
  %object = call i32 @to_object(i32 %value, i32 2, i32 %context)
  ret i32 %object
}

; The texts follow mp_fun_table among the objects.
define internal i32 @text(i32 %number, i32 %context) noinline #0 {
  %obj_table = call i32 @word_at(i32 %context, i32 3)
  %fun_table_index = load i32, ptr @fun_table_index
  %first = add i32 %fun_table_index, 1
  %index = add i32 %first, %number
  %object = call i32 @word_at(i32 %obj_table, i32 %index)
  ret i32 %object
}

define internal i32 @attribute_as_object(i32 %object, i32 %name, i32 %context) noinline #0 {
  %qstr = call i32 @qstr(i32 %name, i32 %context)
  %load_attr = call ptr @entry(i32 9, i32 %context)
  %value = call i32 %load_attr(i32 %object, i32 %qstr)
  ret i32 %value
}

define internal i32 @attribute_as_bool(i32 %object, i32 %name, i32 %context) noinline #0 {
  %attribute = call i32 @attribute_as_object(i32 %object, i32 %name, i32 %context)
  %value = call i32 @to_bool(i32 %attribute, i32 %context)
  ret i32 %value
}

define internal i32 @attribute_as_int(i32 %object, i32 %name, i32 %context) noinline #0 {
  %attribute = call i32 @attribute_as_object(i32 %object, i32 %name, i32 %context)
  %value = call i32 @to_int(i32 %attribute, i32 %context)
  ret i32 %value
}

define internal i32 @attribute_as_pointer(i32 %object, i32 %name, i32 %context) noinline #0 {
  %attribute = call i32 @attribute_as_object(i32 %object, i32 %name, i32 %context)
  %value = call i32 @to_pointer(i32 %attribute, i32 %context)
  ret i32 %value
}

define internal i32 @set_attribute(i32 %object, i32 %name, i32 %value, i32 %context) noinline #0 {
  %qstr = call i32 @qstr(i32 %name, i32 %context)
  %store_attr = call ptr @entry(i32 14, i32 %context)
  call void %store_attr(i32 %object, i32 %qstr, i32 %value)
  ret i32 0
}

define internal i32 @set_attribute_to_int(i32 %object, i32 %name, i32 %value, i32 %context) noinline #0 {
  %boxed = call i32 @from_int(i32 %value, i32 %context)
  call i32 @set_attribute(i32 %object, i32 %name, i32 %boxed, i32 %context)
  ret i32 0
}

define internal i32 @add_to_attribute(i32 %object, i32 %name, i32 %value, i32 %context) noinline #0 {
  %old = call i32 @attribute_as_object(i32 %object, i32 %name, i32 %context)
  %boxed = call i32 @from_int(i32 %value, i32 %context)
  %binary_op = call ptr @entry(i32 18, i32 %context)
  %sum = call i32 %binary_op(i32 27, i32 %old, i32 %boxed)  ; MP_BINARY_OP_ADD
  call i32 @set_attribute(i32 %object, i32 %name, i32 %sum, i32 %context)
  ret i32 0
}

; Not load_global, which would look in the module of the bytecode that called.
define internal i32 @global(i32 %name, i32 %context) #0 {
  %value = call i32 @attribute_as_object(i32 %context, i32 %name, i32 %context)
  ret i32 %value
}

define internal i32 @item(i32 %container, i32 %index, i32 %context) #0 {
  %obj_subscr = call ptr @entry(i32 15, i32 %context)
  %value = call i32 %obj_subscr(i32 %container, i32 %index, i32 4)  ; MP_OBJ_SENTINEL makes it a load
  ret i32 %value
}

; %cells has the count of the arguments, a free cell, and the arguments.
define internal i32 @call(i32 %function, i32 %cells, i32 %context) noinline #0 {
  %count = call i32 @word_at(i32 %cells, i32 0)
  %first = add i32 %cells, 8
  %call_function_n_kw = call ptr @entry(i32 27, i32 %context)
  %result = call i32 %call_function_n_kw(i32 %function, i32 %count, i32 %first)
  ret i32 %result
}

; The method and its object then take the first two cells.
define internal i32 @call_method(i32 %object, i32 %name, i32 %cells, i32 %context) noinline #0 {
  %count = call i32 @word_at(i32 %cells, i32 0)
  %qstr = call i32 @qstr(i32 %name, i32 %context)
  %load_method = call ptr @entry(i32 10, i32 %context)
  call void %load_method(i32 %object, i32 %qstr, i32 %cells)
  %call_method_n_kw = call ptr @entry(i32 28, i32 %context)
  %result = call i32 %call_method_n_kw(i32 %count, i32 0, i32 %cells)
  ret i32 %result
}

; A Cortex-M0+ cannot divide, but the firmware drives the RP2040's divider.
define internal i32 @floor_divide(i32 %dividend, i32 %divisor, i32 %context) noinline #0 {
  %small_int_floor_divide = call ptr @entry(i32 46, i32 %context)
  %quotient = call i32 %small_int_floor_divide(i32 %dividend, i32 %divisor)
  ret i32 %quotient
}

define internal i32 @modulo(i32 %dividend, i32 %divisor, i32 %context) noinline #0 {
  %small_int_modulo = call ptr @entry(i32 47, i32 %context)
  %remainder = call i32 %small_int_modulo(i32 %dividend, i32 %divisor)
  ret i32 %remainder
}

define internal i32 @abs(i32 %value) alwaysinline {
  %size = call i32 @llvm.abs.i32(i32 %value, i1 false)
  ret i32 %size
}

declare i32 @llvm.abs.i32(i32, i1)
declare i32 @llvm.smin.i32(i32, i32)
declare i32 @llvm.smax.i32(i32, i32)

attributes #0 = { minsize optsize nounwind "no-builtins" "no-jump-tables"="true" }
attributes #1 = { minsize optsize nounwind "no-builtins" "no-jump-tables"="true" }

; For lines.py: a fixed field, a changing one, and a column's cell.
!0 = !{}
!1 = !{!4, !4, i64 0}
!2 = !{!5, !5, i64 0}
!3 = !{!"memory"}
!4 = !{!"field", !3, i64 0}
!5 = !{!"cell", !3, i64 0}
