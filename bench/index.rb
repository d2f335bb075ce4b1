# Makes a gem server's folder, with a compact index, from a folder of .gem files: ruby index.rb FROM TO
require "digest"
require "fileutils"
require "rubygems/package"

from, to = ARGV
FileUtils.mkdir_p(["#{to}/gems", "#{to}/info"])
releases = Dir.glob("*.gem", base: from).sort.map do |name|
  FileUtils.cp("#{from}/#{name}", "#{to}/gems")
  spec = Gem::Package.new("#{from}/#{name}").spec
  version = spec.full_name.delete_prefix("#{spec.name}-")
  needs = spec.runtime_dependencies.map { |dep| "#{dep.name}:#{dep.requirement.as_list.join("&")}" }
  facts = ["checksum:#{Digest::SHA256.file("#{from}/#{name}")}"]
  { ruby: spec.required_ruby_version, rubygems: spec.required_rubygems_version }.each do |key, requirement|
    facts << "#{key}:#{requirement.as_list.join("&")}" unless requirement.none?
  end
  [spec.name, version, "#{version} #{needs.join(",")}|#{facts.join(",")}\n"]
end
lines = releases.group_by(&:first).map do |name, own|
  info = "---\n#{own.map(&:last).join}"
  File.write("#{to}/info/#{name}", info)
  "#{name} #{own.map { |release| release[1] }.join(",")} #{Digest::MD5.hexdigest(info)}\n"
end
File.write("#{to}/versions", "created_at: 2026-01-01T00:00:00Z\n---\n#{lines.join}")
