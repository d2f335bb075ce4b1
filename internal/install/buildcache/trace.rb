# Notes, in the file "log" beside this one, which variables a build's Ruby code reads and which files it loads.
log = File.join(__dir__, "log")
noted = {}
note = lambda do |line|
  File.open(log, "ab") { |file| file.syswrite("#{line}\n") } unless noted[line]
  noted[line] = true
rescue SystemCallError
  nil # A process that outlives the build finds the folder gone.
end
reader = lambda do
  place = caller_locations(2, 1).first
  place && (place.absolute_path || place.path)
end

by_name = %i[[] fetch key? has_key? include? member? assoc values_at slice delete]
whole = %i[to_h to_hash to_a each each_pair each_key keys select filter reject except]
ENV.singleton_class.prepend(Module.new do
  (by_name + whole).select { |method| ENV.respond_to?(method) }.each do |method|
    define_method(method) do |*arguments, &block|
      names = %i[values_at slice].include?(method) ? arguments : arguments.first(1)
      file = reader.call
      (whole.include?(method) ? ["*"] : names).each { |name| note.call("read\t#{name}\t".b + file.to_s.b) }
      super(*arguments, &block)
    end
  end
end)

at_exit { note.call($LOADED_FEATURES.map { |path| "loaded\t#{path}".b }.join("\n")) }
