; What the translated functions ask of MicroPython. All goes through mp_fun_table, as in any native module: the
; entries are numbered in its py/nativeglue.h, and the types in py/runtime0.h. Every value is an i32.
;
; The code runs at any address. MicroPython could relocate it, but would then keep it even if the import failed.

; Places in the module's tables of objects and of names, which mpy.py fills in.
@fun_table_index = dso_local global i32 0
@first_name = dso_local global i32 0

@module = internal global i32 0
@fun_table = internal global ptr null
@names = internal global ptr null

; Comes first, since MicroPython calls the start. Given the offset of an entry, it makes a function object of it.
define dso_local i32 @start(ptr %self, i32 %count, i32 %keywords, ptr %arguments) noinline #0 {
  ; mp_obj_fun_bc_t has the context second. That is the module, then its tables, as viper code knows too.
  %context = call ptr @word(ptr %self, i32 1)
  %module = ptrtoint ptr %context to i32
  store i32 %module, ptr @module
  %qstr_table = call ptr @word(ptr %context, i32 2)
  %first_name = load i32, ptr @first_name
  %names = getelementptr i16, ptr %qstr_table, i32 %first_name
  store ptr %names, ptr @names
  %obj_table = call ptr @word(ptr %context, i32 3)
  %fun_table_index = load i32, ptr @fun_table_index
  %fun_table = call ptr @word(ptr %obj_table, i32 %fun_table_index)
  store ptr %fun_table, ptr @fun_table

  %boxed = load i32, ptr %arguments
  %offset = call i32 @to_int(i32 %boxed)
  %code = getelementptr i8, ptr @start, i32 %offset
  %raw_code = alloca [3 x ptr]
  store [3 x i32] [i32 u0x40000, i32 0, i32 0], ptr %raw_code  ; MP_CODE_NATIVE_VIPER, in the third byte
  %fun_data = getelementptr ptr, ptr %raw_code, i32 1
  store ptr %code, ptr %fun_data
  %make_function = call ptr @entry(i32 26)
  %function = call i32 %make_function(ptr %raw_code, ptr %context, ptr null)
  ret i32 %function
}

define internal ptr @word(ptr %table, i32 %index) alwaysinline {
  %at = getelementptr ptr, ptr %table, i32 %index
  %word = load ptr, ptr %at
  ret ptr %word
}

define internal ptr @entry(i32 %number) alwaysinline {
  %fun_table = load ptr, ptr @fun_table
  %entry = call ptr @word(ptr %fun_table, i32 %number)
  ret ptr %entry
}

define internal i32 @qstr(i32 %name) alwaysinline {
  %names = load ptr, ptr @names
  %at = getelementptr i16, ptr %names, i32 %name
  %short = load i16, ptr %at
  %qstr = zext i16 %short to i32
  ret i32 %qstr
}

define internal i32 @none() #0 {
  %object = call ptr @entry(i32 0)
  %word = ptrtoint ptr %object to i32
  ret i32 %word
}

define internal i32 @from_object(i32 %object, i32 %type) alwaysinline {
  %native_from_obj = call ptr @entry(i32 3)
  %value = call i32 %native_from_obj(i32 %object, i32 %type)
  ret i32 %value
}

define internal i32 @to_bool(i32 %object) noinline #0 {
  %value = call i32 @from_object(i32 %object, i32 1)
  ret i32 %value
}

define internal i32 @to_int(i32 %object) noinline #0 {
  %value = call i32 @from_object(i32 %object, i32 2)
  ret i32 %value
}

define internal i32 @to_pointer(i32 %object) noinline #0 {
  %value = call i32 @from_object(i32 %object, i32 4)
  ret i32 %value
}

define internal i32 @to_object(i32 %value, i32 %type) alwaysinline {
  %native_to_obj = call ptr @entry(i32 4)
  %object = call i32 %native_to_obj(i32 %value, i32 %type)
  ret i32 %object
}

define internal i32 @from_bool(i32 %value) noinline #0 {
  %object = call i32 @to_object(i32 %value, i32 1)
  ret i32 %object
}

define internal i32 @from_int(i32 %value) noinline #0 {
  %object = call i32 @to_object(i32 %value, i32 2)
  ret i32 %object
}

define internal i32 @text(i32 %name) #0 {
  %qstr = call i32 @qstr(i32 %name)
  %object = call i32 @to_object(i32 %qstr, i32 8)
  ret i32 %object
}

define internal i32 @attribute_as_object(i32 %object, i32 %name) noinline #0 {
  %qstr = call i32 @qstr(i32 %name)
  %load_attr = call ptr @entry(i32 9)
  %value = call i32 %load_attr(i32 %object, i32 %qstr)
  ret i32 %value
}

define internal i32 @attribute_as_bool(i32 %object, i32 %name) noinline #0 {
  %attribute = call i32 @attribute_as_object(i32 %object, i32 %name)
  %value = call i32 @to_bool(i32 %attribute)
  ret i32 %value
}

define internal i32 @attribute_as_int(i32 %object, i32 %name) noinline #0 {
  %attribute = call i32 @attribute_as_object(i32 %object, i32 %name)
  %value = call i32 @to_int(i32 %attribute)
  ret i32 %value
}

define internal i32 @attribute_as_pointer(i32 %object, i32 %name) noinline #0 {
  %attribute = call i32 @attribute_as_object(i32 %object, i32 %name)
  %value = call i32 @to_pointer(i32 %attribute)
  ret i32 %value
}

define internal i32 @set_attribute(i32 %object, i32 %name, i32 %value) noinline #0 {
  %qstr = call i32 @qstr(i32 %name)
  %store_attr = call ptr @entry(i32 14)
  call void %store_attr(i32 %object, i32 %qstr, i32 %value)
  ret i32 0
}

define internal i32 @set_attribute_to_int(i32 %object, i32 %name, i32 %value) noinline #0 {
  %boxed = call i32 @from_int(i32 %value)
  call i32 @set_attribute(i32 %object, i32 %name, i32 %boxed)
  ret i32 0
}

; Not load_global, which would look in the module of the bytecode that called.
define internal i32 @global(i32 %name) #0 {
  %module = load i32, ptr @module
  %value = call i32 @attribute_as_object(i32 %module, i32 %name)
  ret i32 %value
}

define internal i32 @new_dict() #0 {
  %new_dict = call ptr @entry(i32 21)
  %dict = call i32 %new_dict(i32 0)
  ret i32 %dict
}

define internal i32 @set_item(i32 %container, i32 %index, i32 %value) #0 {
  %obj_subscr = call ptr @entry(i32 15)
  %result = call i32 %obj_subscr(i32 %container, i32 %index, i32 %value)
  ret i32 %result
}

define internal i32 @item(i32 %container, i32 %index) #0 {
  %value = call i32 @set_item(i32 %container, i32 %index, i32 4)  ; MP_OBJ_SENTINEL makes it a load
  ret i32 %value
}

define internal i32 @operate(i32 %operator, i32 %left, i32 %right) #0 {
  %binary_op = call ptr @entry(i32 18)
  %result = call i32 %binary_op(i32 %operator, i32 %left, i32 %right)
  ret i32 %result
}

define internal i32 @compare(i32 %operator, i32 %left, i32 %right) #0 {
  %result = call i32 @operate(i32 %operator, i32 %left, i32 %right)
  %truth = call i32 @to_bool(i32 %result)
  ret i32 %truth
}

define internal i32 @add_to_object(i32 %object, i32 %value) #0 {
  %boxed = call i32 @from_int(i32 %value)
  %sum = call i32 @operate(i32 27, i32 %object, i32 %boxed)  ; MP_BINARY_OP_ADD
  ret i32 %sum
}

define internal i32 @call(i32 %function, i32 %count, i32 %arguments) noinline #0 {
  %first = add i32 %arguments, 8
  %call_function_n_kw = call ptr @entry(i32 27)
  %result = call i32 %call_function_n_kw(i32 %function, i32 %count, i32 %first)
  ret i32 %result
}

; %arguments has two free cells before the arguments, for the method and its object.
define internal i32 @call_method(i32 %object, i32 %name, i32 %count, i32 %arguments) noinline #0 {
  %qstr = call i32 @qstr(i32 %name)
  %load_method = call ptr @entry(i32 10)
  call void %load_method(i32 %object, i32 %qstr, i32 %arguments)
  %call_method_n_kw = call ptr @entry(i32 28)
  %result = call i32 %call_method_n_kw(i32 %count, i32 0, i32 %arguments)
  ret i32 %result
}

; The processor cannot divide, but the firmware drives the RP2040's divider.
define internal i32 @floor_divide(i32 %dividend, i32 %divisor) noinline #0 {
  %small_int_floor_divide = call ptr @entry(i32 46)
  %quotient = call i32 %small_int_floor_divide(i32 %dividend, i32 %divisor)
  ret i32 %quotient
}

define internal i32 @modulo(i32 %dividend, i32 %divisor) #0 {
  %small_int_modulo = call ptr @entry(i32 47)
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
